"""The sum-check engine: its field, its secrecy, its bound, and replies that are out of turn or shape."""

from dataclasses import replace
from itertools import product
from math import floor, log2, prod
from random import Random

import numpy as np
import pytest

from streamverify_kafka.algebra import field
from streamverify_kafka.algebra.field import P, divide
from streamverify_kafka.checks.kinds import dag
from streamverify_kafka.checks.modes.short.comparison import Carries, variables_of
from streamverify_kafka.checks.modes.short.sumcheck import REPLY
from streamverify_kafka.checks.parts.forbidden import Below
from streamverify_kafka.checks.query import Params
from streamverify_kafka.wire.points import VALUE_BITS, Bits, Evaluation, unsigned
from streamverify_kafka.wire.rejection import Code, Rejected
from streamverify_kafka.wire.updates import Shape
from tests.checks.lies.short import PATH, TRIANGLE, adding, halving, replies, short
from tests.checks.problem import Game, Prover, Sheet, editing

RANDOM = Random(0)
AWKWARD = [0, 1, 2, 2**29, 2**32 - 1, 2**32, 2**60, P - 2, P - 1, *(RANDOM.randrange(P) for _ in range(40))]


def test_the_field_agrees_with_python_integers():
    pairs = list(product(AWKWARD, repeat=2))
    left, right = np.array(pairs, np.uint64).T.copy()
    assert field.multiply(left, right).tolist() == [a * b % P for a, b in pairs]
    assert field.add(left, right).tolist() == [(a + b) % P for a, b in pairs]
    assert field.times(left, -3).tolist() == [-3 * a % P for a, _ in pairs]
    assert field.total(left) == sum(a for a, _ in pairs) % P
    assert all(divide(a, b) * b % P == a for a, b in pairs if b)
    signed = [-(2**63), -P, -1, 0, P, 2**63 - 1]
    assert field.elements(np.array(signed)).tolist() == [each % P for each in signed]


@pytest.mark.parametrize("bits", [0, 1, 12, 13, 60])
def test_a_product_is_that_of_what_each_bit_chooses(bits):
    random = Random(bits)
    pairs = [(random.randrange(P), random.randrange(P)) for _ in range(bits)]
    for indices in ([], [5], [2**40 + 1, 2**40 + 2], [random.getrandbits(64) for _ in range(20)]):
        wanted = [prod(pair[index >> bit & 1] for bit, pair in enumerate(pairs)) % P for index in indices]
        assert field.Product(pairs)(np.array(indices, np.uint64)).tolist() == wanted


@pytest.mark.parametrize("degree", [1, 2, 5])
def test_a_polynomial_follows_from_its_grid(degree):
    def polynomial(x, y):
        return (7 * x**degree * y - 3 * y**degree + x + 11) % P

    grid = np.array([polynomial(x, y) for y in range(degree + 1) for x in range(degree + 1)], np.uint64)
    for point in zip(AWKWARD, reversed(AWKWARD), strict=True):
        assert field.interpolate(grid, degree, point) == polynomial(*point)


def test_carries_decide_inequalities():
    random = Random(1)
    for _ in range(150):
        values = [[random.choice([-9, -1, 0, 1, 2, 8, 2**53]) for _ in range(2)] for _ in range(3)]
        rules = [Below(*(random.randint(-2, 2) for _ in range(4))) for _ in range(random.randint(1, 2))]
        shifted = [unsigned(np.array(each)) for each in values]
        operands = [Bits.of(each, VALUE_BITS) for each in shifted]
        carries = Carries.start(rules, operands)
        for variable in variables_of(operands):
            bit = int(shifted[variable.operand][0]) >> variable.bit & 1
            carries = carries.after(variable, (1 - bit, bit))
        sums = [sum(rule[n] * values[n][0] for n in range(3)) - rule.limit for rule in rules]
        assert carries.holds() == (max(sums) < 0)


def test_an_evaluation_is_stored_whole_and_never_shown():
    evaluation = Evaluation(P - 1, -(2**70), 2**90, Bits(5, 2**59), True, False)
    assert Evaluation.unpack(evaluation.pack()) == evaluation
    assert str(P - 1) not in repr(evaluation)


PROBLEM = short("triangles", TRIANGLE)
# Its replies: the count, six rounds, three values of A, and the four rounds that end at the secret point.
VALUES_OF_A, LAST_ROUND = 7, 11


def one_triangle_more(last_coordinate: int | None) -> Prover:
    """Keeps every round consistent. Given the point's last coordinate, it sheds its error there."""
    error = divide(1, 2**6)

    def hook(sheet: Sheet, game: Game) -> None:
        nonlocal error
        if sheet.table is not REPLY or replies(game) < VALUES_OF_A:
            return
        if replies(game) == VALUES_OF_A:
            error = divide(error, sheet.rows[1]["value"] * sheet.rows[2]["value"])
            sheet.rows[0]["value"] = (sheet.rows[0]["value"] + error) % P
            return
        if replies(game) == VALUES_OF_A + 1:
            error *= game.heard[-1][2]  # the weight of that value among the claims
        for x, row in enumerate(sheet.rows):
            share = divide(1, 2)
            if replies(game) == LAST_ROUND and last_coordinate is not None:
                share = divide(x - last_coordinate, 1 - 2 * last_coordinate)
            row["value"] = (row["value"] + error * share) % P
        error = divide(error, 2)

    return editing(hook, adding({0: 1} | halving(1, 1, 6)))


def test_a_liar_that_keeps_every_round_consistent_is_caught_at_the_last():
    game = PROBLEM.play(one_triangle_more(None))
    assert game.verdict.reason.detail == "the last round does not match the stream"
    assert replies(game) == LAST_ROUND + 1


def test_a_liar_wins_with_a_point_that_was_shown_and_loses_with_a_fresh_one():
    honest = PROBLEM.play()
    (shown,) = honest.heard[-1]
    assert honest.verdict.answer["value"] == 1
    assert PROBLEM.play(one_triangle_more(shown)).verdict.answer["value"] == 2
    fresh = replace(PROBLEM, seed=1).play(one_triangle_more(shown))
    assert fresh.verdict.reason.detail == "the last round does not match the stream"


def test_a_verifier_asked_twice_has_no_point_the_second_time():
    game = PROBLEM.play()
    assert not game.verifier.judge("graph", PROBLEM.task, PROBLEM.chunks()).accepted
    assert list(game.verifier.challenges) == [[0]]


def test_no_challenge_comes_before_the_last_value_of_its_reply():
    chunks, counts = PROBLEM.chunks(1), []
    with PROBLEM._seeded_verifier() as verifier:

        def watched():
            for chunk in chunks:
                yield chunk
                counts.append(len(verifier.challenges))

        assert verifier.judge("graph", PROBLEM.task, watched()).accepted
    steps = np.diff(counts, prepend=0).tolist()
    # The opening, the changes and the count; six rounds, the values of A and four rounds; names and end.
    assert steps == [1, 1, 0, *[0, 0, 1] * (6 + 1 + 4), 0, 0]


def longer(sheet: Sheet) -> list[Sheet]:
    return [Sheet(REPLY, [*sheet.rows, {"value": 0}])]


def outside(sheet: Sheet) -> list[Sheet]:
    return [Sheet(REPLY, [{"value": sheet.rows[0]["value"] + P}, *sheet.rows[1:]])]


@pytest.mark.parametrize(
    ("change", "codes"),
    [
        (longer, {Code.MALFORMED}),
        (lambda sheet: [Sheet(REPLY, sheet.rows[:-1])], {Code.MALFORMED}),
        (outside, {Code.MALFORMED}),
        (lambda sheet: [], {Code.MALFORMED, Code.CHECK_FAILED}),
        (lambda sheet: [sheet, sheet], {Code.MALFORMED, Code.CHECK_FAILED}),
    ],
    ids=["too long", "too short", "out of the field", "withheld", "repeated"],
)
def test_a_reply_out_of_shape_or_turn_is_rejected(change, codes):
    for number in range(LAST_ROUND + 1):

        def prover(game: Game, number: int = number):
            for part in game.honest():
                yield from (
                    change(Sheet.of(part)) if part.table is REPLY and replies(game) == number else [part]
                )

        assert PROBLEM.play(prover).verdict.reason.code in codes


@pytest.mark.parametrize("round_variables", [1, 2, 10])
def test_soundness_follows_from_the_degrees_and_rounds_used(round_variables):
    for bits in (2, 5, 9):
        game = short("triangles", TRIANGLE, nodes=2**bits, round_variables=round_variables).play()
        # Five parts of `bits` variables of degree 2; the combination of the claims; 60 unshown tag bits.
        degree = 2 * 5 * bits + 1 + 60
        assert game.verdict.proof.soundness_bits == floor(log2(P / degree))
        assert game.verdict.proof.rounds == len(game.heard) == 3 + 5 * -(-bits // round_variables)


def test_the_prover_replays_a_certificate_that_has_no_short_form(monkeypatch):
    monkeypatch.setattr(dag.CYCLIC, "forbidden", None)
    verdict = short("dag", [*PATH, (3, 0)]).play().verdict
    assert (verdict.answer["value"], verdict.proof.mode) == (False, "replay")


def test_a_query_may_have_its_own_parameter_called_pool():
    class Swimming(Params):
        pool: str

    query = replace(dag.QUERY, params=Swimming)
    for mode in query.modes:
        assert query.parse({"pool": "deep"}, mode, Shape()).pool == "deep"
    assert query.tuning({"pool": "deep", "round_variables": 3}).round_variables == 3
    with pytest.raises(Rejected, match="cannot use its parameter 'pool'"):
        query.parse({"pool": 3}, "short", Shape())


def test_a_misspelt_tuning_parameter_is_refused():
    with pytest.raises(Rejected, match="takes no parameter 'pools'"):
        dag.QUERY.parse({"pools": 3}, "short", Shape())
