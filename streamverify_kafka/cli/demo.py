"""`streamverify demo`."""

import signal
import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument

from streamverify_kafka.cli.load import produce_file
from streamverify_kafka.cli.options import AsJson, with_flags
from streamverify_kafka.cli.output import note, print_json, printable
from streamverify_kafka.errors import InputError

if TYPE_CHECKING:
    from streamverify_kafka.ingest.files import FileOptions
    from streamverify_kafka.wire.verdict import Verdict


@with_flags
def demo(
    file: Annotated[
        Path | None, Argument(metavar="[FILE]", help="A graph, in place of made-up payments.")
    ] = None,
    as_json: AsJson = False,
    *,
    options: "FileOptions",
) -> None:
    """Run a verifier and a prover on an embedded broker, and catch a lying prover."""
    from streamverify_kafka.demo.story import tell
    from streamverify_kafka.ingest.files import open_graph

    if options.nodes is not None:
        raise InputError("the demo adds nodes of its own, so it cannot take --nodes")
    graph = open_graph(file, options) if file else None
    if graph:
        note(f"{file}: {graph.description}")
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the child processes are stopped
    tell(
        graph,
        load=partial(produce_file, timed=False),
        say=lambda line: print(line, file=sys.stderr if as_json else sys.stdout, flush=True),
        show=lambda each: print_json(each.to_json()) if as_json else print(verdict_summary(each), flush=True),
    )


def verdict_summary(verdict: "Verdict") -> str:
    warnings = (printable(f"   WARNING {each.code}: {each.detail}") for each in verdict.warnings)
    return "\n".join([_outcome(verdict), *warnings])


def _outcome(verdict: "Verdict") -> str:
    if verdict.reason:
        return printable(f"   REJECT  {verdict.query}: {verdict.reason.code}: {verdict.reason.detail}")
    answer = verdict.answer or {}
    if verdict.kind == "components":
        found = f"{answer['value']:,} components, the largest of {answer['largest']:,} nodes"
    elif answer["value"]:
        found = "no cycle"
    else:
        cycle = answer["cycle"]
        found = "cycle " + " -> ".join([*cycle[:8], cycle[0] if len(cycle) <= 8 else "..."])
    return printable(f"   ACCEPT  {verdict.query}: {found}")
