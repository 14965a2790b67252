"""`streamverify demo`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument

from streamverify_kafka.cli.options import AsJson, with_file_options
from streamverify_kafka.cli.output import note, print_json
from streamverify_kafka.errors import InputError

if TYPE_CHECKING:
    from streamverify_kafka.ingest.files import FileOptions


@with_file_options
def demo(
    file: Annotated[
        Path | None, Argument(metavar="[FILE]", help="A graph, in place of made-up payments.")
    ] = None,
    as_json: AsJson = False,
    *,
    options: "FileOptions",
) -> None:
    """Run a verifier and a prover on an embedded broker, and catch a lying prover."""
    import signal
    import sys

    from streamverify_kafka.demo.story import tell, verdict_summary
    from streamverify_kafka.ingest.files import open_graph

    if options.nodes is not None:
        raise InputError("the demo adds nodes of its own, so it cannot take --nodes")
    graph = open_graph(file, options) if file else None
    if graph:
        note(f"{file}: {graph.description}")
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the child processes are stopped
    tell(
        graph,
        say=lambda line: print(line, file=sys.stderr if as_json else sys.stdout, flush=True),
        show=lambda each: print_json(each.to_json()) if as_json else print(verdict_summary(each), flush=True),
    )
