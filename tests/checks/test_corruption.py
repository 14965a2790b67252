"""Any one change to an honest proof is rejected or leaves the answer as it was. None raises.

Every cell is changed, and a seeded sample of the other changes is tried. STREAMVERIFY_EXHAUSTIVE=1 tries all.
"""

import os
from collections.abc import Callable, Iterator
from functools import partial
from random import Random

import pytest

from streamverify_kafka.checks.registry import find_query, kinds
from streamverify_kafka.wire.chunks import MAX_ROWS
from tests.checks.framing import renumbered
from tests.checks.key_tables import KEY_TABLES
from tests.checks.patch_samples import PATCHES
from tests.checks.problem import Problem, Sheet, encode
from tests.checks.queries import reference

Corruptions = Iterator[
    tuple[str, list | Callable[[], list]]
]  # a proof that is slow to encode comes on demand
EXHAUSTIVE = bool(os.environ.get("STREAMVERIFY_EXHAUSTIVE"))


def rearranged(items: list) -> Corruptions:
    for at, item in enumerate(items):
        yield f"drop {at}", items[:at] + items[at + 1 :]
        yield f"repeat {at}", [*items[:at], item, *items[at:]]
        if at:
            yield f"swap {at}", [*items[: at - 1], item, items[at - 1], *items[at + 1 :]]


def with_one(items: list, at: int, item: object) -> list:
    return [*items[:at], item, *items[at + 1 :]]


def cells(sheets: list[Sheet]) -> Corruptions:
    chunks = encode(sheets)
    assert len(chunks) == len(sheets) + 1

    def corrupt(place: int, changed: Sheet) -> list:
        return renumbered(with_one(chunks, place, encode([changed])[0]))

    for place, sheet in enumerate(sheets):
        for at, row in enumerate(sheet.rows):
            for name, held in sheet.table.columns.items():
                for value in {row[name] + 1, row[name] - 1, 0, held.least, held.most} - {row[name]}:
                    changed = Sheet(sheet.table, with_one(sheet.rows, at, row | {name: value}))
                    yield (
                        f"{place}: {sheet.table.name}[{at}].{name} = {value}",
                        partial(corrupt, place, changed),
                    )


def rows(sheets: list[Sheet]) -> Corruptions:
    for place, sheet in enumerate(sheets):
        for change, changed in rearranged(sheet.rows):
            for chunk_rows in (1, MAX_ROWS):
                corrupt = partial(encode, with_one(sheets, place, Sheet(sheet.table, changed)), chunk_rows)
                yield f"{sheet.table.name}: {change}", corrupt


def chunks(sheets: list[Sheet]) -> Corruptions:
    honest = encode(sheets, 2)
    for change, changed in rearranged(honest):
        yield change, changed
        yield f"{change}, renumbered", renumbered(changed)
    for at, chunk in enumerate(honest):
        yield f"stop at {at}", honest[:at]
        yield f"extend {at}", with_one(honest, at, chunk + b"\0")
        for size in {0, 20, 33, 36, len(chunk) // 2, len(chunk) - 1}:
            yield f"cut {at} to {size}", with_one(honest, at, chunk[:size])


def flipped_bytes(sheets: list[Sheet]) -> Corruptions:
    honest = encode(sheets)
    for at, chunk in enumerate(honest):
        for offset in [*range(4), *range(28, len(chunk))]:  # all but the ids of the request and attempt
            flipped = bytearray(chunk)
            flipped[offset] ^= (0x01, 0x80, 0xFF)[offset % 3]
            yield f"flip {offset} of {at}", with_one(honest, at, bytes(flipped))


def assert_harmless(problem: Problem, corrupt: Callable[[list[Sheet]], Corruptions], name: str) -> None:
    sheets = problem.sheets()
    answer = problem.judge(encode(sheets)).answer
    assert answer is not None
    changes = corrupt(sheets)
    if not EXHAUSTIVE:
        random, changes = Random(name), list(changes)
        random.shuffle(changes)
        by_place = list({change.split(" = ")[0]: (change, proof) for change, proof in changes}.values())
        choices = [each for each in changes if ".case = " in each[0]]
        changes = by_place + choices if corrupt is cells else changes[: 30 if problem.live else 60]
    for change, proof in changes:
        verdict = problem.judge(proof() if callable(proof) else proof)
        assert verdict.answer in (None, answer), f"{name}: {change}"


@pytest.mark.parametrize("corrupt", [cells, rows, chunks, flipped_bytes])
@pytest.mark.parametrize("kind", kinds())
def test_one_change_never_changes_the_answer(kind, corrupt):
    for number, problem in enumerate(reference(kind).SAMPLES):
        assert_harmless(problem, corrupt, f"sample {number}")


@pytest.mark.parametrize("corrupt", [cells, rows, chunks, flipped_bytes])
@pytest.mark.parametrize("name", PATCHES if EXHAUSTIVE else ["components", "dag 1"])
def test_one_change_to_a_patch_never_changes_the_answer(name, corrupt, monkeypatch):
    monkeypatch.setattr(PATCHES[name], "bases", PATCHES[name].bases().copy)  # made once, to save time
    assert_harmless(PATCHES[name], corrupt, name)


@pytest.mark.parametrize("corrupt", [cells, rows, chunks, flipped_bytes])
@pytest.mark.parametrize("name", KEY_TABLES if EXHAUSTIVE else ["on a base"])
def test_one_change_to_a_key_table_never_changes_the_graph(name, corrupt, monkeypatch):
    base = KEY_TABLES[name].base()
    monkeypatch.setattr(KEY_TABLES[name], "base", lambda: base)
    assert_harmless(KEY_TABLES[name], corrupt, name)


@pytest.mark.parametrize("kind", kinds())
def test_the_samples_use_every_certificate_and_full_table(kind):
    samples = reference(kind).SAMPLES
    assert samples and all(problem.kind == kind for problem in samples)
    cases = [sheet for problem in samples for sheet in problem.sheets() if sheet.table.name == "case"]
    if cases:
        assert {sheet.rows[0]["case"] for sheet in cases} == set(
            range(cases[0].table.columns["case"].most + 1)
        )
    samples = [*samples, *getattr(reference(kind), "SHORT_SAMPLES", ())]
    answers = [problem.judge(problem.chunks()).answer for problem in samples]
    shown = {answer["table"]["name"] for answer in answers if "table" in answer}
    assert shown == {output.name for output in find_query(kind).outputs}
