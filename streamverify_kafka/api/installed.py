"""A verifier may be installed without the solvers and the web server. What needs them asks at its start."""

from importlib.util import find_spec

from streamverify_kafka.errors import UnavailableError, install_advice

_MODULES = {"python-flint": "flint"}  # where the module is not named as its package is


def require_solvers() -> None:
    _require("proving", "highspy", "numba", "ortools", "python-flint", "scipy")


def require_web_server() -> None:
    _require("serving", "fastapi", "uvicorn")


def _require(work: str, *packages: str) -> None:
    """Imports none: most solvers load only when a query needs them, which is too late to find one missing."""
    if missing := [name for name in packages if find_spec(_MODULES.get(name, name)) is None]:
        raise UnavailableError(
            f"{work} needs {', '.join(missing)}, which this install lacks; "
            f"{install_advice()}, or use its full image"
        )
