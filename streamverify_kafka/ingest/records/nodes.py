"""From the names in records to ids, and from ids back to names."""

from array import array
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any, TypeAlias

import numpy as np

from streamverify_kafka.algebra.columns import Column, Ids
from streamverify_kafka.wire.names import FIRST_TEXT_ID, MAX_NAME_BYTES, name_fault, node_id
from streamverify_kafka.wire.updates import Shape

Name: TypeAlias = int | str  # an integer stands for its decimal digits

# What an unusable name is given. A good name may hash to it too, so it only calls for a closer look.
DOUBTFUL_ID = 2**64 - 1

_CACHED_NAMES = 1 << 16
_CACHED_LENGTH = 128
_INTEGER_BOUND = 10**MAX_NAME_BYTES


def quoted(text: str) -> str:
    """Users' text, made safe and short enough for a message."""
    return repr(text[:40]) + ("..." if len(text) > 40 else "")


def _fault(name: Name) -> str | None:
    if isinstance(name, int) and abs(name) >= _INTEGER_BOUND:
        return f"a node name has more than {MAX_NAME_BYTES} digits"
    return name_fault(str(name))


class NodeIds(dict[Name, int]):
    """`node_id` behind a cache of bounded size, whose contents change no result."""

    def __missing__(self, name: Name) -> int:
        if isinstance(name, int) and 0 <= name < FIRST_TEXT_ID:
            return name
        if _fault(name):
            return DOUBTFUL_ID
        text = str(name)
        node = node_id(text)
        if len(text) <= _CACHED_LENGTH:
            if len(self) >= _CACHED_NAMES:
                self.clear()
            self[name] = node
        return node

    def checked(self, name: Name, nodes: int | None) -> int:
        """The id of one name. Raises ValueError with the cause."""
        if type(name) is not int and type(name) is not str:
            raise ValueError(f"a node name must be text or an integer, not {type(name).__name__}")
        node = self[name]
        if node == DOUBTFUL_ID and (fault := _fault(name)):
            raise ValueError(fault)
        if nodes is not None and node >= nodes:
            raise ValueError(f"node {quoted(str(name))} is not an integer below nodes = {nodes}")
        return node

    def ends(self, source: Name, target: Name, shape: Shape) -> tuple[int, int]:
        """The ids of an edge's ends, or of an index and its vector. Raises ValueError with the cause."""
        if shape.matrix:
            return self._checked_as("row", source), self._checked_as("column", target)
        if not shape.vectors:
            return self.checked(source, shape.nodes), self.checked(target, shape.nodes)
        index, vector = self.checked(source, None), self.checked(target, None)
        if shape.nodes is not None and index >= shape.nodes:
            raise ValueError(
                f"the index {quoted(str(source))} is not an integer below the dimension, {shape.nodes}"
            )
        if vector > 1:
            raise ValueError(f"the vector is {quoted(str(target))}; it must be 0 or 1")
        return index, vector

    def _checked_as(self, part: str, name: Name) -> int:
        try:
            return self.checked(name, None)
        except ValueError as error:
            raise ValueError(str(error).replace("node name", f"{part} name", 1)) from None

    def check_columns(self, source: Column, target: Column, names: Iterable[str], shape: Shape) -> None:
        """`ends` for the largest of each column of ids. `names` are the text names among them."""
        if shape.nodes is not None or shape.vectors:
            texts = {self[name]: name for name in names}
            largest = int(source.max()), int(target.max())
            self.ends(texts.get(largest[0], largest[0]), texts.get(largest[1], largest[1]), shape)

    def column(self, names: Sequence[Any]) -> Ids:
        """The ids of names that are each exactly `int` or `str`, with DOUBTFUL_ID for the unusable."""
        with suppress(TypeError, OverflowError):
            ids = np.frombuffer(array("Q", names), np.uint64)
            if ids.max(initial=0) < FIRST_TEXT_ID:
                return ids
        return np.fromiter(map(self.__getitem__, names), np.uint64, len(names))


class TextNames(dict[int, str]):
    """Text names by id, for writers. Raises ValueError sooner than write a wrong name."""

    def __init__(self, names: Iterable[str]) -> None:
        for name in names:
            if fault := name_fault(name):
                raise ValueError(fault)
            other = self.setdefault(node_id(name), name)
            if other != name:
                raise ValueError(f"the names {quoted(other)} and {quoted(name)} share an id; rename one")

    def __missing__(self, node: int) -> str:
        raise ValueError(f"id {node} stands for a text name that is not among the mentions")
