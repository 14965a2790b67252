"""The mutants that are shown to be equivalent, each with its argument."""

import tomllib
from pathlib import Path

FOLDER = Path(__file__).parent / "equivalent"


def equivalents(folder: Path = FOLDER) -> dict[str, str]:
    found = {}
    for path in sorted(folder.glob("*.toml")):
        for entry in tomllib.loads(path.read_text(encoding="utf-8")).get("mutant", []):
            if set(entry) != {"id", "why"} or not entry["why"].strip():
                raise ValueError(f"{path.name}: give each entry an `id` and a `why`, unlike {entry}")
            if entry["id"] in found:
                raise ValueError(f"{path.name}: {entry['id']} is listed twice; remove one")
            found[entry["id"]] = entry["why"]
    return found
