"""The verifier's secret on disk, and the public key with which anyone can check a verdict."""

import os
import re
import secrets
import stat
from pathlib import Path

from streamverify_kafka.errors import InputError
from streamverify_kafka.verifier.keys import SECRET_BYTES

_PREFIX = "streamverify-secret-1:"
_HEX = "[0-9a-f]{64}"


def create_key_file(path: Path) -> bool:
    """Returns False if there is one already. It is never overwritten."""
    _refuse_secret_as_path(path)
    try:
        with open(path, "xb", 0, opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
            try:
                file.write(f"{_PREFIX}{secrets.token_hex(SECRET_BYTES)}\n".encode())
                os.fsync(file.fileno())
            except OSError:
                path.unlink()  # or the next run would take the stub for a key
                raise
    except FileExistsError:
        return False
    except OSError as error:
        raise InputError(f"cannot create the key file {path}: {error.strerror}") from None
    return True


def read_key_file(path: Path) -> bytes:
    text, status = _read(path, "key file", "; `streamverify init` creates one")
    match = re.fullmatch(f"{_PREFIX}({_HEX})", text)
    if not match:
        raise InputError(f"{path} is not a streamverify key file; `streamverify init` creates one")
    # Kubernetes mounts a Secret as root's, and lets the container read it through its group.
    allowed = stat.S_IRGRP if os.name == "posix" and status.st_uid == 0 != os.geteuid() else 0
    if os.name == "posix" and status.st_mode & 0o077 & ~allowed:
        raise InputError(f"others have access to the key file {path}; run: chmod 600 {path}")
    return bytes.fromhex(match[1])


def read_public_key(given: str) -> bytes:
    """The key itself in hex, or the path of a file that holds it."""
    text = given if re.fullmatch(_HEX, given) else _read(Path(given), "public key", "")[0]
    if not re.fullmatch(_HEX, text):
        raise InputError(f"{given} does not hold a public key; `streamverify init` prints it")
    return bytes.fromhex(text)


def _refuse_secret_as_path(path: Path) -> None:
    """Every other message repeats the path."""
    if _PREFIX in str(path):
        raise InputError("the secret key itself was given where the path of a file belongs")


def _read(path: Path, what: str, advice: str) -> tuple[str, os.stat_result]:
    _refuse_secret_as_path(path)
    try:
        with path.open("rb") as file:
            return file.read(1024).decode("utf-8-sig", "replace").strip(), os.fstat(file.fileno())
    except OSError as error:
        raise InputError(f"cannot read the {what} {path}: {error.strerror}{advice}") from None
