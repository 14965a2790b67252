"""What a test does when it needs a program that Python, Java and Maven do not bring."""

import os
import shutil
from typing import NoReturn

import pytest

from tests.cache import cache_folder

# Each program's package on Debian. .ci/run installs those that `make test` uses.
PACKAGES = {
    "bash": "bash",
    "chromium": "chromium",
    "curl": "curl",
    "git": "git",
    "initdb": "postgresql",
    "kcat": "kcat",
    "make": "make",
    "promtool": "prometheus",
    "psql": "postgresql",
    "timeout": "coreutils",
}


def unavailable(reason: str) -> NoReturn:
    # A skip would let CI pass without having run the test.
    if os.environ.get("CI") == "true":
        raise pytest.fail.Exception(f"CI must run this test, but {reason}", pytrace=False) from None
    pytest.skip(reason)


def tool(name: str, *elsewhere: str | os.PathLike) -> str:
    """The program's path. `elsewhere` are other names or paths that it may have."""
    package = PACKAGES[name]
    for candidate in (name, *elsewhere):
        if found := shutil.which(os.fspath(candidate)):
            return found
    unavailable(f"{name} is not on the PATH; on Debian, it is in the package {package}")


def promtool() -> str:
    """.ci/run unpacks it into the cache, since installing its package would start a server."""
    return tool("promtool", cache_folder() / "promtool")
