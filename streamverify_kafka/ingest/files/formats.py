"""Which format a file has. Its content decides, never its name."""

import re
from dataclasses import replace
from itertools import islice

from streamverify_kafka.ingest.files import (
    dimacs,
    edge_list,
    json_lines,
    market,
    matrix_table,
    mps,
    tsplib,
    vectors,
)
from streamverify_kafka.ingest.files.layout import Layout
from streamverify_kafka.ingest.files.mapping import mapped
from streamverify_kafka.ingest.files.options import FileOptions
from streamverify_kafka.ingest.files.text import Text

# Each is matched against the first lines. Most of these would pass for an edge list, and a wrong one.
_OTHER_FORMATS = {
    "XML or HTML": r"<(\?xml|!DOCTYPE|graphml|gexf|html)",
    "a Pajek file": r"(?i)(%.*\n)*\*(vertices|network)\s",
    "a GML file": r"(Creator .*\n)?(Version .*\n)?graph\s+\[",
    "a Graphviz file": r"(strict )?(di)?graph\b.*\{\n",
    "a JSON array, not JSON Lines": r"\[\s*[\[{]|\[\]?\n",
    "DIMACS without its 'p' line": r"(c( .*)?\n|n +[0-9]+( +[st])?\n)*(a( +[0-9]+){3}\n){3,}\Z",
}
_KONECT = re.compile(r"%\s*(sym|asym|bip)\s+[a-z]+\n")


def detect(text: Text, options: FileOptions, key: str | None = None) -> Layout:
    if options.vectors:
        return vectors.layout(text, options)
    start, marks = options.skip_lines + 1, options.comment_marks()
    if found := dimacs.detect(text, start):
        return _without_table_flags(text, options, found)
    if header := market.read_header(text, options):
        return _without_table_flags(text, options, market.graph_layout(text, header))
    if mps.detect(text, start):
        raise text.error(
            None,
            "this is an MPS or QPS file, which holds a program and no graph; "
            "use the kind lp or qp, or a pipeline with matrix = true",
        )
    head = _head(text, start)
    if tsplib.SIGNATURE.search(head):
        return _without_table_flags(text, options, tsplib.layout(text, start, marks))
    for what, pattern in _OTHER_FORMATS.items():
        if re.match(pattern, head) and not ("DIMACS" in what and options.columns):
            raise text.error(None, f"this is {what}, which cannot be read; convert it to an edge list")
    number, first = next(((n, line) for n, line in text.lines(start) if not line.startswith(marks)), (0, ""))
    if first.startswith("{") and re.match(r'\{\s*("|\}|$)', first):
        found = json_lines.layout(text, number, first, options, key)
        return mapped(text, _without_table_flags(text, options, found, takes_mapping=True), options)

    konect = _KONECT.match(head)
    if konect and konect[1] == "bip" and options.source_prefix == options.target_prefix:
        raise text.error(
            start,
            "a bipartite KONECT file numbers both sides from 1, so one number is two nodes; "
            f"pass --target-prefix, or rename one side and pass --skip-lines {start}",
        )
    layout = mapped(text, edge_list.layout(text, options, key), options)
    return replace(layout, undirected=True) if konect and konect[1] == "sym" else layout


def detect_matrix(text: Text, options: FileOptions) -> Layout:
    options.require_no_mapping()
    if header := market.read_header(text, options):
        return _without_table_flags(text, options, market.matrix_layout(text, header))
    if mps.detect(text, options.skip_lines + 1):
        return _without_table_flags(text, options, mps.layout(text, options))
    head = _head(text, options.skip_lines + 1)
    for what, pattern in _OTHER_FORMATS.items():
        if re.match(pattern, head) and "DIMACS" not in what:
            raise text.error(None, f"this is {what}, which cannot be read; convert it to a table or to MPS")
    layout = matrix_table.layout(text, options)
    return layout if layout.grid else _without_table_flags(text, options, layout)


def _head(text: Text, start: int) -> str:
    return "".join(line[:200] + "\n" for _, line in islice(text.lines(start), 50))


def _without_table_flags(
    text: Text, options: FileOptions, layout: Layout, *, takes_mapping: bool = False
) -> Layout:
    given = {
        "--columns": options.columns,
        "--delimiter": options.delimiter,
        "--header": options.header or None,
    }
    if not takes_mapping and (mapping := options.mapping_flag()):
        given[mapping] = True
    for flag, value in given.items():
        if value is not None:
            raise text.error(None, f"this is {layout.notes[0]}, to which {flag} does not apply; leave it out")
    return layout
