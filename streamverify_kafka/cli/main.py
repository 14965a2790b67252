"""The commands, and how each way of ending becomes an exit status.

`--help` must be quick and the verifying commands must not load a solver, so every module that is imported
here leaves numpy, pydantic, rich and Kafka to be imported inside its commands.
"""

import errno
import gc
import io
import os
import sys
import traceback
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import wraps
from typing import Annotated

import typer

from streamverify_kafka.api.installed import require_solvers, require_web_server
from streamverify_kafka.cli import cluster, demo, files, kinds, load, preview, readers
from streamverify_kafka.cli.output import Status, note, printable
from streamverify_kafka.errors import InputError, StreamverifyError, UnavailableError

_HEAP_BLOCK = 8 << 20
_ALLOCATIONS_A_COLLECTION = 50_000


def _after(require: Callable[[], None], command: Callable[..., None]) -> Callable[..., None]:
    """On a verifier's install, the command stops before it reads or starts anything. Its help still works."""

    @wraps(command)
    def guarded(**arguments: object) -> None:
        require()
        command(**arguments)

    return guarded


app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)

app.command()(_after(require_solvers, demo.demo))
app.command()(_after(require_solvers, files.check))
app.command()(_after(require_solvers, files.prove))
app.command()(files.verify)
app.command()(kinds.kinds)
app.command()(preview.preview)
app.command()(cluster.init)
app.command()(cluster.keygen)
app.command()(cluster.verifier)
app.command()(cluster.prover)
app.command()(load.load)
app.command()(readers.ask)
app.command()(readers.verdicts)
app.command()(readers.answer)
app.command()(_after(require_web_server, readers.serve))
app.command()(cluster.rekey)
app.command()(cluster.reset)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"streamverify {version('streamverify-kafka')}")
        raise typer.Exit


@app.callback()
def streamverify(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Verified answers about a graph, from a verifier that never holds it.

    Exit status: 0 accept, 1 reject, 2 bad usage or input (or a --strict warning), 3 cannot run, 70 a bug.
    """


def main(arguments: Sequence[str] | None = None) -> int:
    """Returns the exit status. A command sets one other than 0 by raising `typer.Exit`."""
    if arguments is None:
        tune_process()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        status = _run(list(sys.argv[1:] if arguments is None else arguments))
        sys.stdout.flush()
    except (KeyboardInterrupt, typer.Abort):
        return Status.INTERRUPTED
    except BrokenPipeError:
        _discard_output()
        return Status.BROKEN_PIPE
    except Exception as error:
        try:
            return _report(error)
        except OSError:  # Standard error is gone too. Python's own status for this would read as a reject.
            _discard_output()
            return Status.BROKEN_PIPE
    return status


def tune_process() -> None:
    """Only for a process that is ours alone, and before numpy is imported."""
    # Nothing here gains from BLAS threads, and starting them delays every command.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Each Kafka record is an object, and by default 700 of them set off a collection.
    gc.set_threshold(_ALLOCATIONS_A_COLLECTION)
    # glibc returns a freed column's pages to the system, and faults them in again for the next chunk,
    # until it has seen a block this large freed. The block is never touched.
    bytes(_HEAP_BLOCK)


def _run(arguments: list[str]) -> int:
    # Calling `app` would turn a broken pipe or a stray EOFError into status 1, which means "reject".
    command = typer.main.get_command(app)
    try:
        with command.make_context("streamverify", arguments) as context:
            command.invoke(context)
    except typer.Exit as stop:
        return stop.exit_code
    return Status.ACCEPT


def _report(error: Exception) -> Status:
    if isinstance(error, typer.TyperException):
        command = getattr(getattr(error, "ctx", None), "command_path", "streamverify")
        return _fail(Status.BAD_INPUT, f"{error.format_message().rstrip('.')}; see `{command} --help`")
    if isinstance(error, InputError):
        return _fail(Status.BAD_INPUT, str(error))
    if isinstance(error, UnavailableError):
        return _fail(Status.CANNOT_RUN, str(error))
    if isinstance(error, MemoryError):
        return _fail(Status.CANNOT_RUN, "out of memory; proving needs room for the whole graph")
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
        _discard_output()
        return _fail(Status.CANNOT_RUN, f"cannot write: {error.strerror}")
    if isinstance(error, StreamverifyError):
        from streamverify_kafka.full_table import TableMismatch

        return _fail(Status.REJECT if isinstance(error, TableMismatch) else Status.CANNOT_RUN, str(error))
    # The standard traceback shows no local variables, which can hold keys.
    for line in "".join(traceback.format_exception(error)).splitlines():
        print(printable(line), file=sys.stderr)
    return _fail(Status.BUG, "this is a bug in streamverify, not a verdict; please report the lines above")


def _fail(status: Status, message: str) -> Status:
    note(f"streamverify: {message}")
    return status


def _discard_output() -> None:
    """Python flushes both streams as it exits, and would complain of one that cannot be written."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            with suppress(OSError), open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), stream.fileno())
