"""Makes the tests' environment look like one in which only some requirements files were installed."""

from functools import cache
from importlib.metadata import packages_distributions, requires
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

_providers = cache(packages_distributions)


def listed(file: Path) -> list[str]:
    return [line for line in file.read_text().splitlines() if not line.startswith("#")]


def _installed_by(files: list[Path]) -> set[str]:
    seen, waiting = set(), [Requirement(line) for file in files for line in listed(file)]
    while waiting:
        wanted = waiting.pop()
        name = canonicalize_name(wanted.name)
        for extra in {"", *wanted.extras}:
            if (name, extra) not in seen:
                seen.add((name, extra))
                needs = map(Requirement, requires(name) or ())
                waiting += [
                    each for each in needs if not each.marker or each.marker.evaluate({"extra": extra})
                ]
    return {name for name, _ in seen}


def hide_all_but(files: list[Path], folder: Path) -> None:
    """With `folder` on its PYTHONPATH, a process can import no other library."""
    kept = _installed_by(files) | {"streamverify-kafka"}
    hidden = [
        module
        for module, packages in _providers().items()
        if module.isidentifier() and kept.isdisjoint(map(canonicalize_name, packages))
    ]
    folder.mkdir(exist_ok=True)
    (folder / "sitecustomize.py").write_text(
        f"import sys\nfor name in {hidden!r}:\n    sys.modules.setdefault(name, None)\n"
    )
