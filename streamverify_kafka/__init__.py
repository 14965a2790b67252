"""Verified answers about a Kafka edge stream. What `__all__` names is public; docs/python.md describes it.

Names are imported on first use, because every command imports this package, `--help` included.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from streamverify_kafka.errors import InputError, StreamverifyError, UnavailableError

__all__ = [
    "Changes",
    "Client",
    "Columns",
    "Config",
    "FullTable",
    "InputError",
    "IsolatedNodeSketch",
    "L2NormSketch",
    "Matrices",
    "Memory",
    "NodeName",
    "Params",
    "Producer",
    "StreamverifyError",
    "TableMismatch",
    "TriangleSketch",
    "UnavailableError",
    "Verdict",
    "check",
    "load_config",
    "memory_query",
    "pack",
    "prove",
    "read_table",
    "verify",
]

_HOMES = {
    "api.client": ("Client",),
    "api.in_process": ("check", "prove", "read_table", "verify"),
    "api.producing": ("Producer", "pack"),
    "checks.modes.memory.program": ("memory_query",),
    "checks.modes.memory.view": ("Memory",),
    "checks.query": ("NodeName", "Params"),
    "config": ("Config", "load_config"),
    "changes": ("Changes",),
    "full_table": ("FullTable", "TableMismatch"),
    "ingest.python.edges": ("Columns",),
    "ingest.python.matrices": ("Matrices",),
    "sketches.isolated_node": ("IsolatedNodeSketch",),
    "sketches.l2_norm": ("L2NormSketch",),
    "sketches.triangles": ("TriangleSketch",),
    "wire.verdict": ("Verdict",),
}

if TYPE_CHECKING:
    from streamverify_kafka.api.client import Client
    from streamverify_kafka.api.in_process import check, prove, read_table, verify
    from streamverify_kafka.api.producing import Producer, pack
    from streamverify_kafka.changes import Changes
    from streamverify_kafka.checks.modes.memory.program import memory_query
    from streamverify_kafka.checks.modes.memory.view import Memory
    from streamverify_kafka.checks.query import NodeName, Params
    from streamverify_kafka.config import Config, load_config
    from streamverify_kafka.full_table import FullTable, TableMismatch
    from streamverify_kafka.ingest.python.edges import Columns
    from streamverify_kafka.ingest.python.matrices import Matrices
    from streamverify_kafka.sketches.isolated_node import IsolatedNodeSketch
    from streamverify_kafka.sketches.l2_norm import L2NormSketch
    from streamverify_kafka.sketches.triangles import TriangleSketch
    from streamverify_kafka.wire.verdict import Verdict
else:  # hidden from type checkers, which would otherwise take any misspelt name

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"{__name__}.{module}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
