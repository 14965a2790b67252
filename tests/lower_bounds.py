"""Pins each runtime dependency to its lower bound, for `make test-oldest`: `python -m tests.lower_bounds`."""

import re
import tomllib
from pathlib import Path

PYPROJECT = Path(__file__).parents[1] / "pyproject.toml"


def pins(pyproject: str) -> list[str]:
    project = tomllib.loads(pyproject)["project"]
    extras = [listed for extra, listed in project["optional-dependencies"].items() if extra != "dev"]
    bounds: dict[str, str] = {}
    for requirement in (each for listed in (project["dependencies"], *extras) for each in listed):
        if not (parts := re.fullmatch(r"([\w.-]+)(?:\[.*\])?>=([\d.]+)(?:,.*)?", requirement)):
            raise ValueError(f"{requirement} has no lower bound to test; write it as NAME>=VERSION")
        name, bound = parts.groups()
        if bounds.setdefault(name, bound) != bound:
            raise ValueError(f"{name} has two lower bounds, and only one could be tested; make them equal")
    return [f"{name}=={bound}" for name, bound in bounds.items()]


if __name__ == "__main__":
    print(*pins(PYPROJECT.read_text()), sep="\n")
