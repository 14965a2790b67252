"""The stored sample of the annotation format, and chunks that stand on either side of its bounds.

Every bound and row limit here comes from the sample, and the chunks are written without the prover's encoder.
"""

import re
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import pytest

from streamverify_kafka.wire.chunks import MAX_ROWS, Kind
from streamverify_kafka.wire.rejection import Code
from streamverify_kafka.wire.tables import Table
from streamverify_kafka.wire.updates import Shape
from tests.checks import framing
from tests.checks.key_tables import Keying
from tests.checks.patches import Patching
from tests.checks.problem import Problem, Sheet, encode
from tests.checks.programs import GREEDY, offer
from tests.solutions.liar import Solved

SAMPLE = Path(__file__).parents[1] / "samples" / "annotation-format-v1.toml"
OUT_OF_RANGE, TOO_MANY = "a value is out of range", "a table has too many rows"
_STORED = tomllib.loads(SAMPLE.read_text(encoding="utf-8"))


def _number(text: str) -> int:
    terms = re.findall(r"([+-]?)(\d+)(?:\^(\d+))?", text)
    return sum(int(f"{sign}1") * int(base) ** int(power or 1) for sign, base, power in terms)


@dataclass(frozen=True)
class Layout:
    name: str
    columns: tuple[tuple[str, int, int], ...]  # name, least, most
    text: bool

    @classmethod
    def parse(cls, label: str, words: list[str]) -> "Layout":
        columns = (word.split(":") for word in words if word != "text")
        bounds = ((name, _STORED["ranges"].get(held, held).split("..")) for name, held in columns)
        numbers = tuple((name, *map(_number, ends)) for name, ends in bounds)
        return cls(label.partition("/")[0], numbers, "text" in words)

    @classmethod
    def of(cls, table: Table) -> "Layout":
        columns = tuple((name, held.least, held.most) for name, held in table.columns.items())
        return cls(table.name, columns, table.text)

    def plain_row(self) -> dict[str, int]:
        return {name: max(least, 0) for name, least, _ in self.columns}

    def rows_on_the_bounds(self) -> list[dict[str, int]]:
        return [{column[0]: column[end] for column in self.columns} for end in (1, 2)]

    def rows_beyond(self) -> Iterator[tuple[str, dict[str, int]]]:
        for name, least, most in self.columns:
            if most - least != 2**64 - 1:  # or else every word is in range
                for value in (least - 1, most + 1):
                    yield name, self.plain_row() | {name: value}

    def chunks(self, row: dict[str, int], times: int = 1) -> list[bytes]:
        """The whole table, as this row so many times."""
        if MAX_ROWS < times <= 2 * MAX_ROWS:
            return [self._chunk(Kind.ROWS, row, times - MAX_ROWS), *self.chunks(row, MAX_ROWS)]
        return [self._chunk(Kind.LAST_ROWS, row, times)]

    def _chunk(self, kind: Kind, row: dict[str, int], times: int) -> bytes:
        columns = [_column(row[name], wide=most >= 2**64) for name, _, most in self.columns]
        text = b"x" * (row["length"] * times) if self.text else b""
        return framing.chunk(kind, framing.table(self.name, times, *columns) + text)


def _column(value: int, wide: bool) -> bytes:
    more = (value.bit_length() // 64) * wide
    words = (framing.column((value >> 64 * place) % 2**64) for place in range(more + 1))
    return bytes([more]) * wide + b"".join(words)


LAYOUTS = {label: Layout.parse(label, words.split()) for label, words in _STORED["tables"].items()}
PROOFS = list(_STORED["proofs"])


def _runs(name: str) -> Iterator[tuple[str, int, int]]:
    """Each table's label, its row limit, and how many times running it is sent."""
    for word in _STORED["proofs"][name]["tables"].split():
        label, limit, times = re.fullmatch(r"(.+):(\d+)(?:\*(\d+))?", word).groups("1")
        yield label, int(limit), int(times)


class StoredProof:
    """An honest proof of a stored question, to be cut short at a table and continued with another chunk."""

    def __init__(self, name: str) -> None:
        stored = _STORED["proofs"][name]
        kind, self._mode, *cases = name.split()
        self.cases = [int(case) for case in cases if case.isdigit()]
        updates = [tuple(None if part == "" else part for part in update) for update in stored["updates"]]
        asked = kind, updates, stored.get("params", {}), Shape(**stored.get("shape", {}))
        if self._mode == "solution":
            self.problem = Solved(*asked, rows=[tuple(row) for row in stored["rows"]])
        elif kind == "keys":
            self.problem = Keying(records=list(map(tuple, stored["base"])))
            self.problem = self.problem.then(*updates, restated=self.cases == [0])
        elif self._mode == "incremental":
            self.problem = Patching(*asked)
        else:
            self.problem = Problem(*asked, proof="replay" if self._mode == "program" else self._mode)
        self.proved_as = "replay" if stored.get("falls_back") else self.problem.proof

        # Each probe runs the verifier from the start, so a kind's ranges are tried where they first occur.
        earlier = (other for other in PROOFS[: PROOFS.index(name)] if other.split()[0] == kind)
        tried = {label for other in earlier for label, _, _ in _runs(other)}
        self.layouts: list[Layout] = []
        self._range_places: list[int] = []
        self._limit_places: dict[tuple[str, int], int] = {}
        for label, limit, times in _runs(name):
            if label not in tried:
                tried.add(label)
                self._range_places.append(len(self.layouts))
            self._limit_places.setdefault((label, limit), len(self.layouts))
            self.layouts += [LAYOUTS[label]] * times

        with pytest.MonkeyPatch.context() as patch:
            self._offer(patch)
            self.sheets: list[Sheet] = self.problem.sheets()
        self._chunks = encode(self.sheets)

    def _offer(self, patch: pytest.MonkeyPatch) -> None:
        if self._mode == "program":
            offer(patch, GREEDY)

    def judge(self, chunks: list[bytes] | None = None):
        with pytest.MonkeyPatch.context() as patch:
            self._offer(patch)
            return self.problem.judge(chunks or self._chunks)

    def _complaint(self, place: int, table: list[bytes]) -> str:
        """Why the proof is malformed if it stops after this table, or "" if a later check speaks first."""
        reason = self.judge(framing.renumbered([*self._chunks[:place], *table])).reason
        return reason.detail if reason.code == Code.MALFORMED else ""

    def range_faults(self) -> Iterator[str]:
        for place in self._range_places:
            layout = self.layouts[place]
            for row in layout.rows_on_the_bounds():
                if (said := self._complaint(place, layout.chunks(row))).startswith(OUT_OF_RANGE):
                    yield f"table {place} on its bounds: {said}"
            for name, row in layout.rows_beyond():
                said = self._complaint(place, layout.chunks(row))
                if said != f"{OUT_OF_RANGE} ({layout.name}.{name})":
                    yield f"table {place}, {layout.name}.{name} = {row[name]}: {said or 'well formed'}"

    def limit_faults(self) -> Iterator[str]:
        for (_, limit), place in self._limit_places.items():
            layout = self.layouts[place]
            said = self._complaint(place, layout.chunks(layout.plain_row(), limit))
            if said.startswith(TOO_MANY):
                yield f"table {place} with {limit} rows: {said}"
            said = self._complaint(place, layout.chunks(layout.plain_row(), limit + 1))
            if said != f"{TOO_MANY} ({layout.name}: over {limit})":
                yield f"table {place}, {layout.name}, with {limit + 1} rows: {said or 'well formed'}"
