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
HEADER = "| Measure | Result | Range | From |\n|---|---|---|---|"


@dataclass(frozen=True)
class Row:
    measure: str
    samples: Sequence[float]
    unit: str
    detail: str = ""

    def __str__(self) -> str:
        least, middle, most = (_figure(pick(self.samples)) for pick in (min, median, max))
        spread = f"{least} to {most}" if len(self.samples) > 1 else "one run"
        return f"| {self.measure} | {middle}{self.unit} | {spread} | {self.detail} |"


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


TIMES = "\N{MULTIPLICATION SIGN}"


def ratios(ours: Sequence[float], theirs: Sequence[float]) -> list[float]:
    """Run by run, as the two took turns."""
    return [one / other for one, other in zip(ours, theirs, strict=True)]


def timed(work: Callable[[], T], clock: Callable[[], float] = time.perf_counter) -> tuple[float, T]:
    began = clock()
    result = work()
    return clock() - began, result


def output_of(*command: object) -> str:
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"{command} ended with status {done.returncode}:\n{done.stdout}{done.stderr}")
    return done.stdout


def memory_of(pid: int | str, field: str = "VmHWM") -> int:
    """In bytes: the peak, or with "VmRSS" what is resident now."""
    with open(f"/proc/{pid}/status") as status:
        return int(status.read().split(f"{field}:")[1].split()[0]) * 1024
