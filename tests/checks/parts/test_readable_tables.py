"""Whatever is accepted, its full table can be read."""

from dataclasses import replace

import pytest

from streamverify_kafka.checks.modes.tradeoff import products
from streamverify_kafka.checks.registry import find_query, kinds
from streamverify_kafka.full_table import full_table
from streamverify_kafka.wire.names import FIRST_TEXT_ID
from streamverify_kafka.wire.tables import NODE
from tests.checks.lies.programs import invented_column, with_spares
from tests.checks.modes.test_tradeoff_forms import traded
from tests.checks.problem import Sheet, encode
from tests.checks.queries import reference
from tests.checks.test_corruption import with_one

NAMELESS = 2**64 - 2


def with_nameless_ids(sheet: Sheet):
    """In each cell that holds an id, and in a new last row."""
    ids = [name for name, held in sheet.table.columns.items() if held == NODE]
    for at, row in enumerate(sheet.rows):
        for name in ids:
            yield with_one(sheet.rows, at, row | {name: NAMELESS})
    ones = dict.fromkeys(sheet.table.columns, 1)
    zeros = dict.fromkeys(ones, 0) | {
        name: row[name] for row in sheet.rows[:1] for name in {"scale"} & {*row}
    }
    for row in (*sheet.rows[-1:], zeros, *(zeros | {name: 1} for name in ones)):
        yield [*sheet.rows, row | dict.fromkeys(ids, NAMELESS)]


@pytest.mark.parametrize("kind", [kind for kind in kinds() if find_query(kind).outputs])
def test_no_accepted_table_has_an_id_without_a_name(kind):
    query, module = find_query(kind), reference(kind)
    problems = [*module.SAMPLES, *getattr(module, "SHORT_SAMPLES", ())]
    if "tradeoff" in query.modes:
        problems += [traded(each, 10_000) for each in getattr(module, "TRADEOFF_SAMPLES", module.SAMPLES)]
    tables, read = [output.table for output in query.outputs], 0
    for problem in problems:
        sheets = problem.sheets()
        for place, sheet in enumerate(sheets):
            for rows in [sheet.rows, *with_nameless_ids(sheet)] if sheet.table in tables else ():
                chunks = encode(with_one(sheets, place, Sheet(sheet.table, rows)))
                if (answer := (verdict := problem.judge(chunks)).answer) and "table" in answer:
                    assert len(list(full_table(verdict, chunks))) == answer["table"]["rows"]
                    read += 1
    assert read


def test_a_claim_is_met_while_the_columns_in_doubt_are_few_enough(monkeypatch):
    monkeypatch.setattr(products, "MOST_DOUBTED", 2)
    spares = with_spares("a", "b")
    costly = [
        ("c", None, "up", 1),
        ("lower", None, "up", 3),
        ("c", None, "down", -1),
        ("upper", None, "down", 1),
    ]
    free = [("lower", None, 7, 1), ("A", "a", "unused", 1), ("upper", None, "unused", 0)]
    problem = replace(spares, updates=[*spares.updates, *costly, *free], claim="2")
    table = full_table(problem.judge(problem.chunks()), problem.chunks())
    assert {row[0]: row[1] for row in table} == {"a": 1, "b": 1, "up": 3, "down": 1, "7": 1}


def test_a_claim_is_met_by_a_replay_however_many_columns_have_no_cost(monkeypatch):
    monkeypatch.setattr(products, "MOST_DOUBTED", 0)
    problem = replace(with_spares("a"), proof="replay", claim="0")
    assert problem.judge(problem.chunks()).accepted


def test_a_claim_needs_no_name_for_a_column_that_the_table_leaves_out():
    problem, sheets = invented_column(FIRST_TEXT_ID, point=0)
    chunks = encode(sheets)
    assert list(full_table(replace(problem, claim="0").judge(chunks), chunks)) == []
