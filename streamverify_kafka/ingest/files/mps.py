"""MPS and QPS: a linear or quadratic program, as a matrix stream.

One pass gives the coefficients, which need no memory. A bound depends on other lines about the same row or
column, and so does whether a name is declared, or repeated. Each further pass settles that for one share of
the names, chosen by hash, so no more than `MOST_NAMES` are ever held.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from itertools import islice

from streamverify_kafka.errors import InputError
from streamverify_kafka.ingest.files import general
from streamverify_kafka.ingest.files.layout import ABSENT, Block, Layout, Row
from streamverify_kafka.ingest.files.mps_lines import QUADRATIC, Source, Statement
from streamverify_kafka.ingest.files.options import FileOptions
from streamverify_kafka.ingest.files.text import Progress, Text
from streamverify_kafka.ingest.files.values import fortran_number
from streamverify_kafka.wire.matrices import Object
from streamverify_kafka.wire.updates import Shape

MOST_NAMES = 100_000  # rows, columns and pairs of Q together
INFINITE = Decimal("1e20")

_SIGNATURE = re.compile(r"(?im)^ROWS\n([NLGE]\s|COLUMNS\n)|\ANAME\b.*\n(.*\n){0,8}?ROWS\n")
_INFINITY = re.compile(r"(?i)[+-]?inf(inity)?")
_TOP_LINES = 50
_SIDES = {"L": Object.AT_MOST, "G": Object.AT_LEAST, "E": Object.EQUAL}


def detect(text: Text, start: int) -> bool:
    lines = (line[:200] + "\n" for _, line in text.lines(start) if not line.startswith("*"))
    return _SIGNATURE.search("".join(islice(lines, _TOP_LINES))) is not None


def layout(text: Text, options: FileOptions) -> Layout:
    source = Source(text, options)

    def blocks(shape: Shape, progress: Progress | None) -> Iterator[Block]:
        return general.read_blocks(text, found, _updates(text, source, progress), shape)

    def numbers() -> Iterator[Row]:
        for statement in source.statements():
            if statement.section == "COLUMNS" or statement.section in QUADRATIC:
                yield Row(statement.line, ABSENT, ABSENT, _coefficient(text, statement))
            elif statement.value and (limit := _limit(text, statement)).is_finite():
                yield Row(statement.line, ABSENT, ABSENT, str(limit))

    found = Layout(
        notes=[f"{'fixed' if source.fixed else 'free'} MPS"],
        start=options.skip_lines + 1,
        rows=lambda _: iter(()),
        weighted=True,
        number="value",
        blocks=blocks,
        numbers=numbers,
    )
    return found


def _updates(text: Text, source: Source, progress: Progress | None) -> Iterator[Row]:
    names, objective, column = 0, None, None
    for statement in source.statements(progress):
        line, section, kind, name, _ = statement
        if section == "COLUMNS":
            names, column = names + (kind != column), kind
            row, member = (ABSENT, Object.C) if name == objective else (name, Object.A)
            yield Row(line, row, column, _coefficient(text, statement), object=member.name)
        elif section in QUADRATIC:
            names += 1
            value = _coefficient(text, statement)
            yield Row(line, kind, name, value, object=Object.Q.name)
            if section != "QMATRIX" and kind != name:
                yield Row(line, name, kind, value, object=Object.Q.name)
        elif section == "ROWS":
            names, objective = names + 1, name if kind == "OBJECTIVE" else objective
        elif section == "OBJSENSE" and kind == "MAX":
            yield Row(line, ABSENT, ABSENT, object=Object.MAXIMIZE.name)

    # Shares are uneven, so they get some room. One that still overflows has given nothing yet, and is halved.
    count = 1 if names <= MOST_NAMES else names * 21 // (MOST_NAMES * 20) + 1
    waiting = [(count, remainder) for remainder in range(count)]
    while waiting:
        modulus, remainder = waiting.pop()
        share = _Share(text, modulus, remainder)
        if all(map(share.take, source.statements())):
            yield from share.bounds()
        else:
            waiting += [(2 * modulus, remainder), (2 * modulus, remainder + modulus)]


def _coefficient(text: Text, statement: Statement) -> str:
    try:
        return fortran_number(statement.value)
    except ValueError as cause:
        raise text.error(statement.line, f"the value {cause}") from None


def _limit(text: Text, statement: Statement) -> Decimal:
    """A bound, a right-hand side or a range, any of which may be infinite."""
    spelt_out = _INFINITY.fullmatch(statement.value)
    value = Decimal(statement.value if spelt_out else _coefficient(text, statement))
    return value if value.copy_abs() < INFINITE else Decimal("inf").copy_sign(value)


Given = tuple[int, Decimal]  # a line, and its value


@dataclass(slots=True)
class _Row:
    line: int
    kind: str
    column: int = 0  # the line that began the last column with an entry here
    rhs: Given | None = None
    range: Given | None = None


@dataclass(slots=True)
class _Column:
    line: int
    lower: Given | None = None
    upper: Given | None = None


class _Share:
    """What the file says about the names whose hash leaves this remainder."""

    def __init__(self, text: Text, modulus: int, remainder: int) -> None:
        self._text, self._modulus, self._remainder = text, modulus, remainder
        self._rows: dict[str, _Row] = {}
        self._columns: dict[str, _Column] = {}
        # By the pair in rising order: its first line, and its value as long as its mirror image is due.
        self._pairs: dict[tuple[str, str], tuple[int, bool, Decimal | None]] = {}
        self._current, self._began = "", 0

    def take(self, statement: Statement) -> bool:
        """False if the share has outgrown its memory."""
        line, section, kind, name, _ = statement
        if section == "COLUMNS" and kind != self._current:
            self._current, self._began = kind, line
            if self._has(kind) and self._columns.setdefault(kind, _Column(line)).line != line:
                raise self._repeated(line, f"the column {kind[:40]!r} also begins", self._columns[kind].line)
        if section in QUADRATIC:
            self._take_pair(statement)
        elif section != "OBJSENSE" and self._has(name):
            if section == "BOUNDS":
                self._take_bound(statement, self._column(line, name))
            elif section != "ROWS":
                self._take_entry(statement)
            elif self._rows.setdefault(name, _Row(line, kind)).line != line:
                raise self._repeated(line, f"the row {name[:40]!r} is also declared", self._rows[name].line)
        return len(self._rows) + len(self._columns) + len(self._pairs) <= MOST_NAMES

    def _has(self, key: object) -> bool:
        return hash(key) % self._modulus == self._remainder

    def _repeated(self, line: int, what: str, first: int) -> InputError:
        return self._text.error(line, f"{what} on line {first}; merge the two, or remove one")

    def _column(self, line: int, name: str) -> _Column:
        if name not in self._columns:
            raise self._text.error(line, f"the column {name[:40]!r} is not in COLUMNS; add it, or correct it")
        return self._columns[name]

    def _take_entry(self, statement: Statement) -> None:
        line, section, _, name, _ = statement
        row = self._rows.get(name)
        if row is None:
            raise self._text.error(line, f"the row {name[:40]!r} is not in ROWS; declare it, or correct it")
        if section == "COLUMNS":
            if row.column == self._began:
                raise self._text.error(line, f"this column names the row {name[:40]!r} twice; remove one")
            row.column = self._began
        elif earlier := row.rhs if section == "RHS" else row.range:
            raise self._repeated(line, f"the row {name[:40]!r} is also in {section}", earlier[0])
        elif section == "RHS":
            row.rhs = line, _limit(self._text, statement)
        elif row.kind in _SIDES:
            row.range = line, _limit(self._text, statement)
        else:
            raise self._text.error(line, f"the N row {name[:40]!r} cannot have a range; remove it")

    def _take_bound(self, statement: Statement, column: _Column) -> None:
        line, _, kind, name, _ = statement
        value = _limit(self._text, statement) if kind in ("LO", "UP", "FX") else None
        for side, kinds, none in (("lower", "LO FX FR MI", "-inf"), ("upper", "UP FX FR PL", "inf")):
            if kind in kinds:
                if earlier := getattr(column, side):
                    raise self._repeated(line, f"the {side} bound of {name[:40]!r} is also set", earlier[0])
                if value == -Decimal(none):
                    raise self._text.error(line, f"no number meets this infinite {side} bound; correct it")
                setattr(column, side, (line, Decimal(none) if value is None else value))

    def _take_pair(self, statement: Statement) -> None:
        line, section, first, second, _ = statement
        for name in (first, second):
            if self._has(name):
                self._column(line, name)
        rising = first < second
        pair = (first, second) if rising else (second, first)
        if not self._has(pair):
            return
        mirrored = section == "QMATRIX" and first != second
        value = Decimal(_coefficient(self._text, statement)) if mirrored else None
        if pair not in self._pairs:
            self._pairs[pair] = line, rising, value
            return
        earlier, was_rising, due = self._pairs[pair]
        if due is None or rising == was_rising:
            rule = f"{section} gives one triangle, and " * (rising != was_rising and not mirrored)
            raise self._repeated(line, f"{rule}this entry of Q is also", earlier)
        if due != value:
            raise self._text.error(line, f"QMATRIX must be symmetric, and this differs from line {earlier}")
        self._pairs[pair] = earlier, was_rising, None

    def bounds(self) -> Iterator[Row]:
        for line, _, due in self._pairs.values():
            if due:
                raise self._text.error(
                    line, "QMATRIX lacks this entry's mirror image; add it, or write QUADOBJ for one triangle"
                )
        for name, row in self._rows.items():
            for line, member, value in self._row_bounds(row):
                yield Row(
                    line, ABSENT if member is Object.OFFSET else name, ABSENT, str(value), object=member.name
                )
        for name, column in self._columns.items():
            if column.upper and column.upper[1] < 0 and not column.lower:
                raise self._text.error(
                    column.upper[0],
                    f"{name[:40]!r} has a negative upper bound and no lower one, on which solvers disagree; "
                    "add an MI or LO bound",
                )
            for given, member in ((column.lower, Object.LOWER), (column.upper, Object.UPPER)):
                if given and given[1].is_finite():
                    yield Row(given[0], ABSENT, name, str(given[1]), object=member.name)
                elif given and member is Object.LOWER:
                    yield Row(given[0], ABSENT, name, object=Object.FREE.name)

    def _row_bounds(self, row: _Row) -> Iterator[tuple[int, Object, Decimal]]:
        line, rhs = row.rhs or (row.line, Decimal(0))
        if row.kind == "N":
            return
        if rhs.is_infinite():
            if row.kind != ("L" if rhs > 0 else "G") or row.range:
                raise self._text.error(line, "this row cannot have an infinite right-hand side; correct it")
        elif row.kind == "OBJECTIVE":
            if rhs:
                yield line, Object.OFFSET, rhs.copy_negate()
        elif row.range is None:
            yield line, _SIDES[row.kind], rhs
        else:
            at, width = row.range
            upwards = row.kind == "G" or (row.kind == "E" and width > 0)
            if width.is_infinite():
                yield line, Object.AT_LEAST if upwards else Object.AT_MOST, rhs
                return
            # Both bounds begin at the right-hand side, and amounts add up.
            yield line, Object.EQUAL, rhs
            yield (
                (at, Object.AT_MOST, width.copy_abs())
                if upwards
                else (at, Object.AT_LEAST, width.copy_sign(-1))
            )
