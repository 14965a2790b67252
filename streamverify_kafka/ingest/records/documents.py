"""A row that comes as JSON text inside its change event, as MongoDB's connector sends it."""

from typing import Any

from streamverify_kafka.ingest.records.json_tree import json_tree
from streamverify_kafka.ingest.records.tree import Text

# Extended JSON wraps each of these in an object of one member, which is text.
_WRAPPERS = {"$oid", "$numberInt", "$numberLong", "$numberDouble", "$numberDecimal"}


def document(text: Any) -> Any:
    """The row as a tree. Raises ValueError with the cause."""
    if not isinstance(text, str):
        return text
    try:
        return _unwrapped(json_tree(text.encode()))
    except ValueError as error:
        raise ValueError(f"the row comes as text, but cannot be read: {error}") from None


def _unwrapped(tree: Any) -> Any:
    if isinstance(tree, str):
        return Text(tree)  # no converter has put it in base64
    if not isinstance(tree, dict):
        return tree
    if len(tree) == 1 and tree.keys() <= _WRAPPERS:
        return _unwrapped(*tree.values())
    return {key: _unwrapped(each) for key, each in tree.items()}
