"""Progress on standard error, only when that is a terminal."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Literal

from streamverify_kafka.cli.output import printable


@contextmanager
def progress(
    label: str, total: int | None = None, unit: Literal["bytes", "steps"] = "bytes"
) -> Iterator[Callable[[int], None]]:
    """Yields a function that takes how much is done so far. The bar is erased when the block ends."""
    if not sys.stderr.isatty():
        yield lambda done: None
        return

    from rich import progress as bars
    from rich.console import Console

    with bars.Progress(
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.DownloadColumn() if unit == "bytes" else bars.MofNCompleteColumn(),
        bars.TimeElapsedColumn(),
        console=Console(stderr=True, markup=False, emoji=False, highlight=False),
        transient=True,
        refresh_per_second=5,
        redirect_stdout=False,  # it would send verdicts to standard error
    ) as bar:
        task = bar.add_task(printable(label), total=total)
        yield lambda done: bar.update(task, completed=done)
