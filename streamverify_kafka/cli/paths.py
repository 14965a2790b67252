"""The paths that the file commands are given: refusing a bad one early, and writing to a good one."""

import errno
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from streamverify_kafka.atomic import replacing
from streamverify_kafka.errors import InputError, UnavailableError


def check_destination(path: Path | None, flag: str, *inputs: Path | None) -> None:
    """Refuse now what would fail, or do harm, after the long work."""
    if path is None:
        return
    with explaining(path, "written"):
        if path.is_dir():
            raise InputError(f"{flag} {path} is a folder; name a file")
        if not path.exists():
            tempfile.TemporaryFile(dir=os.path.dirname(os.path.realpath(path))).close()
        elif any(given and os.path.exists(given) and path.samefile(given) for given in inputs):
            raise InputError(f"{flag} {path} would overwrite an input; name another file")


def _is_stream(path: Path, stream: IO[str]) -> bool:
    try:
        return os.path.samestat(path.stat(), os.fstat(stream.fileno()))
    except OSError:
        return False


def check_table(path: Path | None, as_json: bool, *inputs: Path | None) -> None:
    check_destination(path, "--table", *inputs)
    if path and as_json and _is_stream(path, sys.stdout):
        raise InputError(f"--table {path} is standard output, which --json keeps for verdicts; name a file")


@contextmanager
def writing(path: Path) -> Iterator[IO[bytes]]:
    """The file appears whole or not at all. A pipe or a device is written as it is."""
    with explaining(path, "written"):
        # Redirected to a file, /dev/stdout is that file, and replacing it would lose all other output.
        for standard in (sys.stdout, sys.stderr):
            if _is_stream(path, standard):
                standard.flush()
                yield standard.buffer
                standard.buffer.flush()
                return
        if path.exists() and not path.is_file():
            with path.open("wb") as stream:
                yield stream
            return
        with replacing(path) as stream:
            yield stream


@contextmanager
def explaining(path: Path, action: str) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        fault = UnavailableError if error.errno in (errno.ENOSPC, errno.EDQUOT) else InputError
        raise fault(f"{path}: cannot be {action}: {error.strerror or error}") from None
