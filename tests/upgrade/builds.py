"""The working tree and the releases, side by side. A release borrows this environment's libraries."""

import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from tests.cache import cached
from tests.kafka.pipeline import PATIENCE, ROOT
from tests.tools import tool

# Commits, oldest first. Add each new release, and every test runs from it too.
RELEASES = ["9b466a0"]


@dataclass(frozen=True)
class Build:
    name: str
    folder: Path

    @property
    def command(self) -> list[str]:
        return [sys.executable, str(Path(__file__).with_name("launch.py")), str(self.folder)]

    def run(self, *arguments, status: int = 0) -> subprocess.CompletedProcess:
        line = [*self.command, *map(str, arguments)]
        done = subprocess.run(line, capture_output=True, text=True, timeout=2 * PATIENCE)
        assert done.returncode == status, f"{self.name}: {done.returncode}\n{done.stdout}\n{done.stderr}"
        return done


NEW = Build("new", ROOT)


def released(commit: str) -> Build:
    def install(folder: Path) -> None:
        with tempfile.TemporaryDirectory() as scratch:
            archive = Path(scratch, "release.tar.gz")
            export = [tool("git"), "archive", "--prefix=release/", "--output", archive, commit]
            exported = subprocess.run(export, cwd=ROOT)
            assert exported.returncode == 0, f"this clone lacks {commit}; try `git fetch --unshallow`"
            pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps"]
            subprocess.run([*pip, "--target", folder, archive], check=True)

    return Build(commit, cached("release", commit, install))
