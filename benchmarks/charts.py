"""The charts of docs/performance.md."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter


@contextmanager
def log_chart(path: Path, title: str, x: tuple[str, str], y: tuple[str, str]) -> Iterator[Any]:
    """Axes to draw on. `x` and `y` are each a label and a unit."""
    figure = Figure(figsize=(7, 4.2), layout="constrained")
    axes = figure.subplots()
    axes.set(title=title, xlabel=x[0], ylabel=y[0], xscale="log", yscale="log")
    axes.xaxis.set_major_formatter(EngFormatter(x[1]))
    axes.yaxis.set_major_formatter(EngFormatter(y[1]))
    axes.grid(alpha=0.3)
    yield axes
    axes.legend()
    # Text stays text, and the same figures give the same file.
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "streamverify"}):
        figure.savefig(path, metadata={"Date": None, "Creator": None})
