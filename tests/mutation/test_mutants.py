"""The generator makes the mutants that it should, and no equivalence outlives its mutant."""

from types import SimpleNamespace

import pytest

from tests.mutation.equivalents import equivalents
from tests.mutation.mutants import SWITCHES, modules_of, snapshot
from tests.mutation.switches import VARIANT

SNIPPET = """
def near(gap):
    return abs(gap) <= 2

def check_gap(gap, kind):
    exempt = kind == 0
    require(exempt or near(gap), "far")

def check(gap, kind):
    check_gap(gap, kind)
    if kind != 3:
        require(0 < gap < 9 and kind >= 0, "outside")
    return gap > 5
"""


def mutants(source: str) -> list[str]:
    return [mutant.id.removeprefix("a.py | ") for mutant in modules_of({"a.py": source})["a.py"].mutants]


def test_what_feeds_a_condition_is_weakened_and_nothing_else():
    assert mutants(SNIPPET) == [
        "near | to a <= b + 1 | abs(gap) <= 2 | 1",
        "near | abs dropped | abs(gap) | 1",
        "check_gap | to a <= b | kind == 0 | 1",
        "check_gap | to a >= b | kind == 0 | 1",
        "check_gap | made true | 'far' | 1",
        "check | removed | check_gap(gap, kind) | 1",
        "check | to a < b | kind != 3 | 1",
        "check | to a > b | kind != 3 | 1",
        "check | made true | 'outside' | 1",
        "check | operand 1 dropped | 0 < gap < 9 and kind >= 0 | 1",
        "check | operand 2 dropped | 0 < gap < 9 and kind >= 0 | 1",
        "check | link 1 dropped | 0 < gap < 9 | 1",
        "check | link 1 to a <= b | 0 < gap < 9 | 1",
        "check | link 2 dropped | 0 < gap < 9 | 1",
        "check | link 2 to a <= b | 0 < gap < 9 | 1",
        "check | to a + 1 >= b | kind >= 0 | 1",
    ]


def test_ids_stay_when_lines_move():
    assert mutants(SNIPPET.replace("\n", "\n# moved\n")) == mutants(SNIPPET)


def accepted(active: str | None) -> set[tuple[int, int]]:
    held = []
    names = {
        SWITCHES: SimpleNamespace(on=f"a.py | {active}".__eq__),
        "require": lambda it, _: held.append(it),
    }
    exec(compile(modules_of({"a.py": SNIPPET})["a.py"].switched(), "a.py", "exec"), names)

    def passes(gap, kind):
        held.clear()
        names["check"](gap, kind)
        return all(held)

    return {(gap, kind) for gap in range(-4, 11) for kind in range(-2, 5) if passes(gap, kind)}


def test_each_mutant_accepts_all_that_the_original_does():
    original = accepted(None)
    assert (1, 1) in original and (3, 1) not in original
    same = [name for name in mutants(SNIPPET) if not accepted(name) > original]
    assert same == ["check_gap | to a <= b | kind == 0 | 1"]  # a negative kind is refused anyway


def test_every_equivalence_names_a_mutant():
    """Variants exist only at run time, so `python -m tests.mutation` checks that part of an id."""
    sites = {mutant.id for module in modules_of(snapshot()).values() for mutant in module.mutants}
    assert [
        name for name in equivalents() if name not in sites and name.rpartition(VARIANT)[0] not in sites
    ] == []


@pytest.mark.parametrize("entries", ['id = "a"', 'id = "a"\nwhy = "b"\n[[mutant]]\nid = "a"\nwhy = "c"'])
def test_an_equivalence_needs_exactly_one_argument(entries, tmp_path):
    (tmp_path / "some.toml").write_text(f"[[mutant]]\n{entries}")
    with pytest.raises(ValueError, match=r"some\.toml"):
        equivalents(tmp_path)
