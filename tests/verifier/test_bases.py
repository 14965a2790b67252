"""What the judge does with bases when the prover lies. Lies within one patch are in `tests.checks.lies`."""

from dataclasses import replace

import pytest
from msgspec import structs

from streamverify_kafka.prover.encoding import encode_attempt
from streamverify_kafka.verifier import bases
from streamverify_kafka.verifier.bases import Bases
from streamverify_kafka.verifier.checkpoints import STATE_LABEL, JudgeState
from streamverify_kafka.wire.verdict import Verdict
from tests.checks.patches import Patching
from tests.checks.problem import Sheet
from tests.verifier.patch_world import PatchWorld, configure_patches
from tests.verifier.world import KEYS

FROM_1, FROM_2 = ({"name": f"from-{node}", "kind": "bfs", "source": node} for node in "12")
LINE = Patching("bfs", [(1, 2), (2, 3)], {"source": "1"})
NO_SUCH_BASE = "the patch builds on a base that this query does not have"


def world_of(*queries, reading=None) -> PatchWorld:
    world = PatchWorld(configure_patches(*queries, reading=reading))
    world.run(250)
    return world


def window(world: PatchWorld, *updates) -> None:
    world.write(*updates)
    world.run(1000, proving=False)


def send(world: PatchWorld, query: str, sheets: list[Sheet]) -> Verdict:
    """Answers the query's last request. The verdict is not committed yet."""
    request = next(each for each in reversed(world.requests) if each.query == query)
    world.sent[request.id] = sheets
    world.hear(encode_attempt((sheet.listing() for sheet in sheets), bytes.fromhex(request.id), bytes(8)))
    return world.judge.outbox.verdicts[-1][0]


def offered(world: PatchWorld) -> list[bytes]:
    return [bytes.fromhex(each) for each in world.requests[-1].bases]


def with_a_base(*queries) -> PatchWorld:
    world = world_of(*queries)
    window(world, *LINE.updates)
    assert send(world, "from-1", LINE.sheets()).accepted
    world.commit()
    return world


def test_a_patch_that_nobody_asked_for_is_refused_and_leaves_no_secret_points():
    world = world_of(reading={"nodes": 4})
    window(world, *LINE.updates)
    world.ask("bfs", params=LINE.params, proof="incremental")
    world.run(250, proving=False)
    verdict = send(world, "ask", replace(LINE, shape=world.plan.shape).sheets())
    world.ask("components", proof="short")
    world.run(250, proving=False)
    assert world.requests[-1].since is None
    assert verdict.reason.detail.startswith("a table is out of place")


def test_a_patch_on_another_querys_base():
    world = with_a_base(FROM_1, FROM_2)
    assert send(world, "from-2", LINE.then().sheets()).reason.detail == NO_SUCH_BASE


def test_a_patch_that_names_its_own_base_and_keeps_another_querys_tables():
    world, own = with_a_base(FROM_1, FROM_2), replace(LINE, params={"source": "2"})
    assert send(world, "from-2", own.sheets()).accepted
    window(world, (1, 2), (1, 2, 1, -1))
    verdict = send(world, "from-2", LINE.then().sheets(on=own))
    assert verdict.reason.detail == "a patch is not about the base's table"


@pytest.mark.parametrize("bound", [True, False])
def test_only_its_binding_keeps_a_base_from_answering_for_another_source(bound, monkeypatch):
    if not bound:
        monkeypatch.setattr(bases, "blake2b", lambda *_, real=bases.blake2b, **__: real())
    world = with_a_base(FROM_1)
    world.config = configure_patches(FROM_1 | {"source": "2"})
    world.restart_judge()
    window(world, (1, 2), (1, 2, 1, -1))
    verdict = send(world, "from-1", LINE.then().sheets())
    assert verdict.reason.detail == NO_SUCH_BASE if bound else verdict.answer["value"] == 3  # of 2


@pytest.mark.parametrize("change", ["nothing", "key", "format", "directed", "additive", "nodes"])
def test_a_base_is_bound_to_the_key_the_format_and_the_shape(change, monkeypatch):
    world = with_a_base(FROM_1)
    stored, task = world.judge.state().chains, world.config.tasks()["from-1"]
    if change == "format":
        monkeypatch.setattr(bases, "FORMAT", bases.FORMAT + 1)
    if other := {"directed": {change: False}, "additive": {change: True}, "nodes": {change: 9}}.get(change):
        task = replace(task, shape=structs.replace(task.shape, **other))
    supply = Bases(bytes(32) if change == "key" else KEYS.fingerprint, {"from-1": task}, stored).supply(
        "from-1"
    )
    assert [base.id for base in supply.bases] == [LINE.id] * (change == "nothing")


def test_a_reset_leaves_no_base_and_the_prover_starts_again_unaccused():
    world = world_of(FROM_1)
    world.write(*LINE.updates)
    world.run(1000)
    world.state, world.cuts = world.vault.seal(STATE_LABEL, JudgeState()), []
    world.restart_judge()
    world.write((3, 4))
    world.run(1000)
    assert [(each.accepted, each.proof.base is None) for each in world.verdicts[:2]] == [(True, True)] * 2


def test_a_lie_that_fails_at_the_last_table_leaves_the_base_but_counts_as_a_try():
    world, longer = with_a_base(FROM_1), LINE.then((3, "a"))
    first = world.verdicts[-1]
    for _ in range(6):
        window(world, *[(3, "a")] * (len(world.verdicts) == 1), None)
        verdict = send(world, "from-1", longer.sheets(names=[]))
        assert verdict.reason.detail == "the listed names are not the stream's"
        world.commit()
    world.restart_judge()
    window(world, None)
    assert offered(world) == [LINE.id]
    proof = send(world, "from-1", longer.sheets()).proof
    assert (proof.base, proof.soundness_bits) == (first.id, first.proof.soundness_bits - 3)  # eight tries


@pytest.mark.parametrize("committed", [True, False])
def test_a_base_is_committed_with_its_verdict_or_not_at_all(committed):
    world, longer = with_a_base(FROM_1), LINE.then((3, 4))
    window(world, (3, 4))
    assert send(world, "from-1", longer.sheets()).accepted
    if committed:
        world.commit()
    world.restart_judge()
    window(world, (4, 5))
    assert (offered(world), len(world.verdicts)) == (([longer.id], 2) if committed else ([LINE.id], 1))


def test_an_abandoned_attempt_leaves_no_trace_in_the_next():
    world, longer = with_a_base(FROM_1), LINE.then((3, 4))
    window(world, (3, 4))
    listings = (sheet.listing() for sheet in LINE.then((3, 5), (5, 6)).sheets()[:5])
    world.hear(list(encode_attempt(listings, bytes.fromhex(world.requests[-1].id), b"abandons"))[:-1])
    assert send(world, "from-1", longer.sheets()).answer["value"] == 4


def test_a_strangers_base_costs_our_prover_one_whole_table_and_no_accusation():
    world = with_a_base(FROM_1)
    for node in (3, 4):
        world.write((node, node + 1))
        world.run(1000)
        world.confirm(world.verdicts[-1])
    assert [each.proof.base for each in world.verdicts] == [None, None, world.verdicts[1].id]


def test_the_judges_state_does_not_grow_along_a_chain():
    world, problem, sizes = with_a_base(FROM_1), LINE, set()
    for node in range(3, 12):
        window(world, (node, node + 1))
        problem = problem.then((node, node + 1))
        assert send(world, "from-1", problem.sheets()).accepted
        world.commit()
        sizes.add(len(world.state))
    assert len(sizes) == 1
