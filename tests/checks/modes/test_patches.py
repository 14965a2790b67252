"""Patches by a prover that knows only the manual: they are accepted, and hash as the manual says."""

import re
from hashlib import sha256
from pathlib import Path

import pytest

from streamverify_kafka.checks.modes.incremental import committed
from streamverify_kafka.checks.registry import BUILT_IN, find_query
from tests.checks.lies.names import collide
from tests.checks.lies.patches import padded, page_passed_off_as_an_inner_node, stacked
from tests.checks.patch_samples import PATCHES
from tests.checks.patches import Patching
from tests.checks.problem import encode
from tests.checks.queries import confirm

PAGE = Path(__file__).parents[3] / "docs" / "provers" / "incremental.md"


def confirm_patch(problem: Patching, sheets=None) -> None:
    sheets = sheets or problem.sheets()
    for chunk_rows in (1, 100):
        verdict = problem.judge(encode(sheets, chunk_rows))
        assert (verdict.reason, verdict.proof.mode) == (None, "incremental")
        table = problem.full_table(verdict.answer, sheets)
        confirm(problem, verdict.answer, table, "incremental")
        nodes, names = (problem.forms[name].packed(problem.trees[name]) for name in ("nodes", "names"))
        assert verdict.proof.names_digest == sha256(names).hexdigest()
        if table is not None and not any(list(sheet.table.columns) == ["node"] for sheet in sheets):
            summary = verdict.answer["table"]
            assert (summary["digest"], summary["rows"]) == (sha256(nodes).hexdigest(), len(table))


@pytest.mark.parametrize("name", PATCHES)
def test_an_honest_patch_is_accepted(name):
    assert PATCHES[name].base
    confirm_patch(PATCHES[name])


def test_the_samples_have_every_case():
    wanted = {kind for kind in BUILT_IN if "incremental" in find_query(kind).modes}
    assert {each.kind for each in PATCHES.values()} == wanted
    assert len({(each.kind, each.case) for each in PATCHES.values()}) == 10


def test_a_patch_orders_keys_as_numbers_whatever_their_bytes():
    """Bytes are compared as strings, to which trailing zeros, spaces and high bits could be special."""
    ids = [0, 32, 127, 128, 255, 256, 256 + 32, 2**32, 2**63 - 1]
    loops = [(node, node, weight) for node in ids for weight in (-256, -1, 0, 32, 128, 256)]
    confirm_patch(Patching("components", [*loops, ("a", 0)], page_rows=7, children=3).then((5, 6)))


def test_a_patch_shows_the_name_that_it_adds_and_not_a_removed_namesake(monkeypatch):
    collide(monkeypatch)
    problem = Patching("dag", [("alice", "alice")]).then(updates=[("mallory", "mallory")])
    sheets = problem.sheets()
    sheets[-2].rows.reverse()
    assert [row["change"] for row in sheets[-2].rows] == [1, -1]
    assert problem.judge(encode(sheets)).answer["cycle"] == ["mallory"]


def test_a_patch_may_use_all_that_the_limits_allow():
    for problem, chunks in (padded(0), stacked(4096)):
        assert problem.judge(chunks).reason is None


def test_only_the_first_byte_tells_a_page_from_an_inner_node(monkeypatch):
    problem, sheets = page_passed_off_as_an_inner_node.tell()
    monkeypatch.setattr(committed, "INNER", committed.PAGE)
    assert problem.judge(encode(sheets)).accepted


def _evaluated(formula: str, known: dict[str, bytes]) -> bytes:
    """Pieces end to end, in the notation that the page explains."""
    stack = [b""]
    for token in re.findall(r'H\(|\)|"[^"]*"|[\w+^]+', formula):
        if token == "H(":
            stack.append(b"")
        elif token == ")":
            stack[-2:] = [stack[-2] + sha256(stack[-1]).digest()]
        elif token.startswith('"'):
            stack[-1] += token.strip('"').encode()
        elif token.startswith("0x"):
            stack[-1] += bytes.fromhex(token[2:])
        elif token[0].isdigit():
            stack[-1] += sum(2**63 if term == "2^63" else int(term) for term in token.split("+")).to_bytes(8)
        else:
            stack[-1] += known[token]
    return stack[0]


def test_the_worked_example():
    """The page's formulas are evaluated as they stand, and its tables are sent as they stand."""
    example = PAGE.read_text(encoding="utf-8").partition("## An example")[2].partition("\n## ")[0]
    known: dict[str, bytes] = {}
    formulas = re.findall(r"^(\w+) += (.*?) +# (\w{8})$", example, re.MULTILINE)
    for name, formula, start in formulas:
        known[name] = _evaluated(formula, known)
        assert known[name][:4].hex() == start, name

    problem = Patching("bipartite", [(1, 2)]).then((2, 3))
    sheets = problem.sheets()
    known["id"] = known["id"][:16]
    stated = re.findall(r"^\| `(\w+)` \|(.*)\|$", example, re.MULTILINE)
    for sheet, (name, rows) in zip(sheets, stated, strict=True):
        assert name == sheet.table.name
        cells = [_cells(row, known) for row in re.findall(r"\((.*?)\)", rows)]
        sheet.rows = [dict(zip(sheet.table.columns, row, strict=True)) for row in cells]
        if "weights as plain 1" in rows:
            sheet.rows[0] |= {"first_weight": 1, "last_weight": 1}
    verdict = problem.judge(encode(sheets))
    assert verdict.answer["table"]["digest"] == known["digest"].hex()


def _cells(row: str, known: dict[str, bytes]) -> list[int]:
    if row in known:
        return [int.from_bytes(known[row][at : at + 8]) for at in range(0, len(known[row]), 8)]
    return [int(cell) for cell in row.split(",")]
