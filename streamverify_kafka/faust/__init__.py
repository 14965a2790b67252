"""The Faust plugin; docs/faust.md describes it.

Faust imports the codecs in every app, whether or not it uses them, so the rest is imported on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from streamverify_kafka.errors import install_advice

try:
    import_module("faust")
except ModuleNotFoundError as missing:
    if missing.name != "faust":
        raise
    raise ModuleNotFoundError(
        f"the Faust plugin needs faust-streaming; {install_advice('faust')}", name="faust"
    ) from None

__all__ = ["Plugin", "attach"]

if TYPE_CHECKING:
    from streamverify_kafka.faust.plugin import Plugin, attach
else:

    def __getattr__(name: str) -> object:
        if name in __all__:
            return getattr(import_module(f"{__name__}.plugin"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
