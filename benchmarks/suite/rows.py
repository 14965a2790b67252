"""One row of the table, and the means to measure one."""

import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import median
from typing import TypeVar

T = TypeVar("T")
COMMAND = [sys.executable, "-m", "streamverify_kafka"]
HEADER = "| Measure | Result | Range | Target | | From |\n|---|---|---|---|---|---|"


@dataclass(frozen=True)
class Row:
    measure: str
    samples: Sequence[float]
    unit: str
    detail: str = ""
    at_least: float | None = None
    at_most: float | None = None

    def __str__(self) -> str:
        middle, target, outcome = median(self.samples), "", ""
        if self.at_least is not None:
            target, outcome = f"≥ {self.at_least:g}", "met" if middle >= self.at_least else "**missed**"
        if self.at_most is not None:
            target, outcome = f"≤ {self.at_most:g}", "met" if middle <= self.at_most else "**missed**"
        spread = f"{min(self.samples):.3g} to {max(self.samples):.3g}" if len(self.samples) > 1 else "one run"
        return (
            f"| {self.measure} | {middle:.3g}{self.unit} | {spread} | {target} | {outcome} | {self.detail} |"
        )


TIMES = "\N{MULTIPLICATION SIGN}"


def ratios(ours: Sequence[float], theirs: Sequence[float]) -> list[float]:
    """Run by run, as the two took turns."""
    return [one / other for one, other in zip(ours, theirs, strict=True)]


def timed(work: Callable[[], T]) -> tuple[float, T]:
    began = time.perf_counter()
    result = work()
    return time.perf_counter() - began, result


def output_of(*command: object) -> str:
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"{command} ended with status {done.returncode}:\n{done.stdout}{done.stderr}")
    return done.stdout


def memory_of(pid: int | str, field: str = "VmHWM") -> int:
    """In bytes: the peak, or with "VmRSS" what is resident now."""
    with open(f"/proc/{pid}/status") as status:
        return int(status.read().split(f"{field}:")[1].split()[0]) * 1024
