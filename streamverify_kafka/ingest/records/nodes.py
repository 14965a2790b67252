"""From the names in records to ids, and from ids back to names."""

from array import array
from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from itertools import compress, count
from typing import Any, TypeAlias

import numpy as np

from streamverify_kafka.algebra.columns import Column, Ids, Ints
from streamverify_kafka.wire.names import (
    DIGEST_BYTES,
    FIRST_TEXT_ID,
    MAX_NAME_BYTES,
    NO_MENTIONS,
    Mentions,
    name_fault,
    name_words,
    plain_integer,
    text_ids,
)
from streamverify_kafka.wire.updates import Shape

Name: TypeAlias = int | str  # an integer stands for its decimal digits

# What an unusable name is given. A good name may hash to it too, so it only calls for a closer look.
DOUBTFUL_ID = 2**64 - 1

_INTEGER_BOUND = 10**MAX_NAME_BYTES


def quoted(text: str) -> str:
    """Users' text, made safe and short enough for a message."""
    return repr(text[:40]) + ("..." if len(text) > 40 else "")


def _fault(name: Name) -> str | None:
    if isinstance(name, int) and abs(name) >= _INTEGER_BOUND:
        return f"a node name has more than {MAX_NAME_BYTES} digits"
    return name_fault(str(name))


def _least_id(name: Name) -> int:
    """The id of an integer, FIRST_TEXT_ID for text, and DOUBTFUL_ID for an unusable name."""
    if isinstance(name, int) and 0 <= name < FIRST_TEXT_ID:
        return name
    if _fault(name):
        return DOUBTFUL_ID
    value = plain_integer(str(name))
    return FIRST_TEXT_ID if value is None else value


def check_name(name: Name, nodes: int | None = None) -> int:
    """Raises ValueError with the cause. Returns the id of an integer, and FIRST_TEXT_ID for text."""
    if type(name) is not int and type(name) is not str:
        raise ValueError(f"a node name must be text or an integer, not {type(name).__name__}")
    node = _least_id(name)
    if node == DOUBTFUL_ID:
        raise ValueError(_fault(name))
    if nodes is not None and node >= nodes:
        raise ValueError(f"node {quoted(str(name))} is not an integer below nodes = {nodes}")
    return node


def check_ends(source: Name, target: Name, shape: Shape) -> None:
    """An edge's ends, or an index and its vector. Raises ValueError with the cause."""
    if shape.matrix:
        _check_as("row", source)
        _check_as("column", target)
    elif not shape.vectors:
        check_name(source, shape.nodes)
        check_name(target, shape.nodes)
    else:
        index, vector = check_name(source), check_name(target)
        if shape.nodes is not None and index >= shape.nodes:
            raise ValueError(
                f"the index {quoted(str(source))} is not an integer below the dimension, {shape.nodes}"
            )
        if vector > 1:
            raise ValueError(f"the vector is {quoted(str(target))}; it must be 0 or 1")


def _check_as(part: str, name: Name) -> None:
    try:
        check_name(name)
    except ValueError as error:
        raise ValueError(str(error).replace("node name", f"{part} name", 1)) from None


def check_columns(source: Column, target: Column, mentions: Mapping[str, int], shape: Shape) -> None:
    """`check_ends` for the largest of each column of ids."""
    if shape.nodes is not None or shape.vectors:
        known, largest = Mentions.of(mentions), (int(source.max()), int(target.max()))
        rows = (np.flatnonzero(text_ids(known.words) == node) for node in largest)
        first, second = (
            known.names[at[-1]] if len(at) else node for at, node in zip(rows, largest, strict=True)
        )
        check_ends(first, second, shape)


class NameColumn:
    """Names that are each exactly `int` or `str`. Hashing each of them is most of the cost."""

    ids: Ids  # DOUBTFUL_ID for the unusable

    def __init__(self, names: list[Any]) -> None:
        self._texts: list[str] = []
        with suppress(TypeError, OverflowError):
            self.ids = np.frombuffer(array("Q", names), np.uint64)
            if self.ids.max(initial=0) < FIRST_TEXT_ID:
                return
        # Each name is known by the row in which it first stands. Where few repeat, finding them does not pay.
        self._first = self._rows = np.arange(len(names))
        sample = names[: len(names) // 8 + 64]
        if len(set(sample)) < 0.9 * len(sample):
            seen: dict[Any, int] = {}
            self._first = np.fromiter(map(seen.setdefault, names, count()), np.int64, len(names))
            self._rows, names = np.flatnonzero(self._first == self._rows), list(seen)
        ids, self._texts = np.empty(len(self._first), np.uint64), names
        if not _surely_text(names):
            ids[self._rows] = np.fromiter(map(_least_id, names), np.uint64, len(names))
            is_text = ids[self._rows] == FIRST_TEXT_ID
            self._rows, self._texts = self._rows[is_text], list(map(str, compress(names, is_text.tolist())))
        self._words = name_words(map(str.encode, self._texts))
        ids[self._rows] = text_ids(self._words)
        self.ids = ids.take(self._first)

    def words(self, rows: Column | slice = slice(None)) -> Ids:
        """Each row's own name as `wire.keyed` holds it: a text's digest, or an integer and zeros."""
        words = np.zeros((len(self.ids), DIGEST_BYTES // 8), np.uint64)
        words[:, 0] = self.ids
        if not self._texts:
            return words[rows]
        words[self._rows] = self._words
        return words.take(self._first[rows], axis=0)

    def mentions(self, rows: Column | slice = slice(None)) -> Mentions:
        """Of the text names in these rows, which may repeat."""
        if not self._texts:
            return NO_MENTIONS
        counts: Ints = np.bincount(self._first[rows], minlength=len(self.ids)).take(self._rows)
        if counts.all():
            return Mentions(self._texts, self._words, counts)
        used = counts > 0
        return Mentions(list(compress(self._texts, used.tolist())), self._words[used], counts[used])


def _surely_text(names: list[Any]) -> bool:
    """True only if `_least_id` would say so of each."""
    try:
        joined = "\0".join(names).encode()
    except (TypeError, UnicodeEncodeError):
        return False
    # Without digits, a number is as empty as the empty name. A character takes at most four bytes.
    hollow = b"\0\0" in b"\0%b\0" % joined.translate(None, b"0123456789")
    return not hollow and max(map(len, names)) * (1 if joined.isascii() else 4) <= MAX_NAME_BYTES


def both_ends(
    source: NameColumn, target: NameColumn, rows: Column | slice = slice(None)
) -> tuple[Ids, Ids, Mentions]:
    return source.ids[rows], target.ids[rows], Mentions.joined([source.mentions(rows), target.mentions(rows)])


class TextNames:
    """Text names by id, for writers. Raises ValueError sooner than write a wrong name."""

    def __init__(self, mentions: Mapping[str, int]) -> None:
        if not isinstance(mentions, Mentions):
            for fault in filter(None, map(name_fault, mentions)):
                raise ValueError(fault)
        known = Mentions.of(mentions)
        self._names, ids = known.names, text_ids(known.words)
        self._order = np.argsort(ids)
        self._ids = ids.take(self._order)
        same = np.flatnonzero(self._ids[1:] == self._ids[:-1])
        pairs = np.sort([self._order[same], self._order[same + 1]], axis=0)
        for rows in pairs.T[(known.words[pairs[0]] != known.words[pairs[1]]).any(axis=1)]:
            one, other = (quoted(known.names[row]) for row in rows)
            raise ValueError(f"the names {one} and {other} share an id; rename one")

    def rows(self, ids: Ids) -> Ints:
        """Where each of these is in `texts` and `utf8`. Rising ids are found soonest."""
        at = np.searchsorted(self._ids, ids)
        found = self._ids.take(at, mode="clip") == ids if len(self._ids) else np.zeros(len(ids), bool)
        if not found.all():
            raise ValueError(f"id {ids[~found][0]} stands for a text name that is not among the mentions")
        return self._order.take(at)

    @cached_property
    def texts(self) -> Column:
        return np.fromiter(self._names, object, len(self._names))

    @cached_property
    def utf8(self) -> tuple[Column, Ints]:
        """Each one's bytes, and their number."""
        encoded = list(map(str.encode, self._names))
        return np.fromiter(encoded, object, len(encoded)), np.fromiter(map(len, encoded), np.int64)

    def spell(self, ids: Ids) -> list[Name]:
        is_text = ids >= FIRST_TEXT_ID
        names = np.empty(len(ids), object)
        names[~is_text] = ids[~is_text]
        names[is_text] = self.texts.take(self.rows(ids[is_text]))
        spelt: list[Name] = names.tolist()
        return spelt

    def get(self, node: int, default: str) -> str:
        return self._by_id.get(node, default)

    @cached_property
    def _by_id(self) -> dict[int, str]:
        return dict(zip(self._ids.tolist(), self.texts.take(self._order).tolist(), strict=True))
