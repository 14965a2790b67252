"""Folders that are slow to fill, kept in the user's cache. It needs only the standard library."""

import fcntl
import os
import tempfile
from collections.abc import Callable
from pathlib import Path


def cache_folder() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache").resolve() / "streamverify"


def cached(label: str, version: str, fill: Callable[[Path], None]) -> Path:
    """`fill` creates the folder that it is given. Of several processes, only one calls it."""
    cache = cache_folder()
    folder = cache / f"{label}-{version}"
    if folder.is_dir():
        return folder
    cache.mkdir(parents=True, exist_ok=True)
    with open(cache / f"{label}.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not folder.is_dir():
            # The folder appears by rename, so one that exists is complete.
            with tempfile.TemporaryDirectory(dir=cache) as staging:
                fill(Path(staging, label))
                Path(staging, label).rename(folder)
    return folder
