"""DIMACS: `c` comments, one `p` line, `n` lines about nodes, then one line for each edge."""

import re
from collections.abc import Iterator

from streamverify_kafka.ingest.files.layout import Grid, Layout, Row
from streamverify_kafka.ingest.files.options import BLANKS
from streamverify_kafka.ingest.files.text import Lines, Text
from streamverify_kafka.wire.names import plain_integer

_PROBLEM = re.compile(r"p\s+(sp|max|asn|edge|col|min)\s+([0-9]{1,18})\s+([0-9]{1,18})")


def detect(text: Text, start: int) -> Layout | None:
    lines = ((number, line) for number, line in text.lines(start) if not line.startswith("c"))
    number, line = next(lines, (start, ""))
    problem = _PROBLEM.fullmatch(line)
    if problem is None:
        return None
    kind, nodes, edges = problem[1], int(problem[2]), int(problem[3])
    if kind == "min":
        raise text.error(number, "DIMACS minimum-cost flow ('p min') is not supported; give an edge list")

    ends: dict[str, str] = {}
    start = number + 1
    for number, line in lines:
        fields = line.split()
        if fields[0] != "n" or kind not in ("max", "asn"):
            break
        node = plain_integer(fields[1]) if len(fields) > 1 else None
        allowed = [[end] for end in "st" if end not in ends] if kind == "max" else [[]]
        if node is None or node > nodes or fields[2:] not in allowed:
            wanted = "one 'n NODE s' and one 'n NODE t'" if kind == "max" else "'n NODE'"
            raise text.error(number, f"expected {wanted}, with NODE up to {nodes}; got {line[:40]!r}")
        if kind == "max":
            ends[fields[2]] = fields[1]
        start = number + 1

    weighted = kind not in ("edge", "col")
    form = ["a", "SOURCE", "TARGET", "WEIGHT"] if weighted else ["e", "SOURCE", "TARGET"]

    def rows(lines: Lines) -> Iterator[Row]:
        for line in lines:
            fields = line.split()
            if len(fields) == len(form) and fields[0] == form[0]:
                yield Row(lines.number, *fields[1:])
            elif fields and not fields[0].startswith("c"):
                raise text.error(lines.number, f"expected '{' '.join(form)}'; got {line[:40]!r}")

    columns = {role.lower(): index for index, role in enumerate(form) if index}
    named = [f"{word} {ends[end]}" for end, word in (("s", "source"), ("t", "sink")) if end in ends]
    return Layout(
        notes=[f"DIMACS {kind}", *named],
        start=start,
        rows=rows,
        grid=Grid(BLANKS, len(form), columns, fixed=(0, form[0])),
        weighted=weighted,
        undirected=not weighted,
        edges=edges,
        largest_id=nodes,
        source=ends.get("s"),
        target=ends.get("t"),
    )
