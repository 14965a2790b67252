"""From the cells of a solution, in a file or in a caller's hands, to its rows."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Context, Decimal

from msgspec import structs

from streamverify_kafka.errors import InputError
from streamverify_kafka.ingest.weights import MAX_NUMBER_LENGTH, parse_weight
from streamverify_kafka.wire.names import folded, name_fault
from streamverify_kafka.wire.solution import Given, Layout, Part

UNREACHABLE = frozenset({"", "inf", "+inf", "infinity", "+infinity", "\N{INFINITY}", str(2**63 - 1)})
# Sums of millions of doubles stay within this. Rounding anything further off would mend wrong answers.
_RESIDUE = Decimal("1e-9")
_EXACT = Context(prec=MAX_NUMBER_LENGTH, Emin=-(10**7), Emax=10**7)
# A part is one Kafka record. A character takes at most four bytes, and the rest of a row at most 16.
_PART_BYTES = 1 << 18

Numbered = tuple[int, Sequence[str]]


def width(layout: Layout) -> int:
    """The most cells in a row. The last may be left out where it can be empty."""
    return 3 if layout in (Layout.PAIRS, Layout.FLOWS) else 2


def parts(
    rows: Iterable[Numbered], layout: Layout, decimals: int, error: Callable[[int, str], InputError]
) -> Iterator[Part]:
    """Each row has `width` cells, and a number by which `error` says where it is."""
    part, size = Part(), 0
    for number, cells in rows:
        try:
            first, second = cells[0], "0" if layout in (Layout.HOPS, Layout.DISTANCES) else cells[1]
            if fault := name_fault(first):
                raise ValueError(fault)
            if fault := name_fault(second):
                raise ValueError(fault.replace("node name", "label") if layout == Layout.LABELS else fault)
            given, value, rounded = _value(cells[-1], layout, decimals)
        except ValueError as cause:
            raise error(number, f"{cause}; correct it") from None
        part.first.append(first)
        part.second.append(second)
        part.given.append(given)
        part.value.append(value)
        part.rounded += rounded
        size += 4 * (len(first) + len(second)) + 16
        if size >= _PART_BYTES:
            yield part
            part, size = Part(), 0
    if part.first:
        yield part


def in_one_case(part: Part, layout: Layout) -> Part:
    """A label is no node's name, so it stays as it is."""
    second = part.second if layout == Layout.LABELS else list(map(folded, part.second))
    return structs.replace(part, first=list(map(folded, part.first)), second=second)


def _value(text: str, layout: Layout, decimals: int) -> tuple[Given, int, bool]:
    if layout == Layout.LABELS or (layout == Layout.PAIRS and not text):
        return Given.NOTHING, 0, False
    if width(layout) == 2 and text.lower() in UNREACHABLE:
        return Given.NOTHING, 0, False
    found = to_units(text, 0 if layout == Layout.HOPS else decimals)
    if found is None and layout == Layout.FLOWS:
        # Such a flow may well be a maximum one, so this is no reject.
        raise ValueError(
            f"the flow {text[:40]} has more than the graph's {decimals} decimals (see --decimals)"
        )
    return (Given.BETWEEN, 0, False) if found is None else (Given.EXACT, *found)


def to_units(text: str, decimals: int) -> tuple[int, bool] | None:
    """As `parse_weight`, but None if more than floating-point residue would be rounded away."""
    units, rounded = parse_weight(text, decimals)
    if rounded:
        nearest = Decimal(units).scaleb(-decimals, _EXACT)
        off = _EXACT.subtract(Decimal(text), nearest).copy_abs()
        if off > _RESIDUE * max(nearest.copy_abs(), Decimal(1)):
            return None
    return units, rounded
