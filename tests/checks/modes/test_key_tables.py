"""Key tables by a prover that knows only the manual: they are accepted, and hash as the manual says."""

import re
from pathlib import Path

import numpy as np
import pytest

from streamverify_kafka.ingest.records import keyed_reader
from streamverify_kafka.ingest.settings import InputSettings
from streamverify_kafka.wire.keyed import checksum
from streamverify_kafka.wire.messages import Partition
from streamverify_kafka.wire.rejection import Rejected
from tests.checks.key_tables import KEY_TABLES, ROW, Keying, checksum_of, row_of
from tests.checks.patches import rows_in
from tests.checks.problem import encode
from tests.checks.queries import confirm

PAGE = Path(__file__).parents[3] / "docs" / "provers" / "keyed.md"


def read(offsets: list[int], keys: list[bytes], values: list[bytes | None]):
    reader = keyed_reader(InputSettings(topics=["edges"], keyed=True, weight_decimals=0))
    return reader.read(Partition("edges", 0), np.array(offsets), keys, values)[1]


@pytest.mark.parametrize("name", KEY_TABLES)
def test_a_patch_of_the_key_table_leaves_each_keys_last_edge(name):
    problem = KEY_TABLES[name]
    for chunk_rows in (1, 100):
        answer = problem.judge(problem.chunks(chunk_rows)).answer
        confirm(problem, answer, problem.full_table(answer, []))
    base, rows = problem.checked(problem.chunks()), rows_in(problem.tree)
    live = checksum_of(row for row in rows if row["live"])
    assert (base.id, base.rows, base.checksum) == (problem.id, len(rows), live)


def test_a_patch_cannot_list_an_old_record_that_only_a_second_worker_saw():
    """The first came after the cleaner, so the difference of their sketches holds the deleted edge."""
    problem = Keying(records=[("a", 1, 2), ("a",)]).then()
    deleted = problem.rows[:1]
    for table in (deleted, []):
        with pytest.raises(Rejected, match="the listed records are not the stream's"):
            problem.checked(encode(problem.sheets(table)), read=deleted)


def test_records_become_the_rows_that_the_manual_describes():
    columns = read([3, 7], [b"a", b"b"], [b'{"source": "x", "target": 5, "weight": -2}', None])
    rows = [row_of(3, "a", "x", 5, -2), row_of(7, "b")]
    assert [{name: int(columns[name][at]) for name in ROW} for at in range(2)] == rows
    assert checksum(columns) == checksum_of(rows)


def test_the_checksum_tells_apart_one_keys_offsets_that_add_up_alike():
    """One side reads the first three, and the other comes between two cleanings."""
    early, late = (read(each, [b"a"] * len(each), [None] * len(each)) for each in ([0, 1, 2, 9], [4, 9]))
    assert checksum(early) != checksum(late)


def test_the_worked_example():
    first = Keying(records=[("a", 1, 2)])
    problem = first.then(("a", 2, 3), ("a",))
    example = PAGE.read_text(encoding="utf-8").partition("## An example")[2]
    key = problem.rows[0]
    for stated in first.id, checksum_of(first.rows), checksum_of(problem.rows[1:]), f"{key['key_0']:#x}":
        assert f"`{stated}`" in example
    sheets, words = problem.sheets(), ", ".join(str(key[f"key_{word}"]) for word in range(4))
    for sheet, (name, rows) in zip(sheets, re.findall(r"^\| `(\w+)` \|(.*)\|$", example, re.M), strict=True):
        assert name == sheet.table.name
        rows = re.sub(r"\[(\d)\]", r"\1, 0, 0, 0", rows.replace("k", words))
        cells = [map(int, row.split(",")) for row in re.findall(r"\((.*?)\)", rows)]
        sheet.rows = [dict(zip(sheet.table.columns, row, strict=True)) for row in cells]
    assert problem.judge(encode(sheets)).answer["edges"] == 0
