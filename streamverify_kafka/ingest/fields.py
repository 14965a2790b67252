"""The parts of `[input]` that say where a record keeps things, and what its values mean."""

import re
from collections.abc import Iterator
from itertools import permutations
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

MAX_PATH_KEYS = 16
MAX_PATH_LENGTH = 256
MAX_NAME_PARTS = 16
AROUND = "$."  # begins a path that steps out of a list's item, or of a change event's row
_KEY = re.compile(r'[^"\\\x00-\x1f\ud800-\udfff]+')

# The parts of a vector update, and the parts of an edge that hold them.
VECTOR_FIELDS = {"index": "source", "amount": "weight", "vector": "target"}
MATRIX_FIELDS = {"object": "object", "row": "source", "column": "target", "amount": "weight"}


class Section(BaseModel):
    """A misspelt setting is an error, and no error repeats a value, which may be a secret."""

    model_config = ConfigDict(extra="forbid", frozen=True, hide_input_in_errors=True)


def _path(path: str) -> str:
    keys = path.split(".")
    if len(keys) > MAX_PATH_KEYS or len(path) > MAX_PATH_LENGTH:
        raise ValueError(f"a field path has at most {MAX_PATH_KEYS} keys and {MAX_PATH_LENGTH} characters")
    if not all(_KEY.fullmatch(key) for key in keys):
        raise ValueError(
            "a field path is keys joined by dots; a key may not be empty, "
            "or hold a double quote, a backslash or a control character"
        )
    return path


def _paths(given: Any) -> str | tuple[str, ...]:
    paths = given if isinstance(given, list | tuple) else [given]
    if not (1 <= len(paths) <= MAX_NAME_PARTS and all(isinstance(path, str) for path in paths)):
        raise ValueError(f"write a path, or a list of 1 to {MAX_NAME_PARTS} paths")
    return _path(paths[0]) if len(paths) == 1 else tuple(map(_path, paths))


def _words(given: Any) -> tuple[str, ...]:
    """Values are compared as text, as names are. Their order means nothing, so it needs no `reset`."""
    values = given if isinstance(given, list | tuple) else [given]
    if not all(isinstance(value, str | int) for value in values):
        raise ValueError("write a list of strings, whole numbers, true or false")
    return tuple(sorted({str(value).lower() if isinstance(value, bool) else str(value) for value in values}))


def _conditions(given: Any) -> dict[str, tuple[str, ...]]:
    if not isinstance(given, dict):
        raise ValueError('write a table of paths and their values, such as { status = ["settled"] }')
    conditions = {_path(path): _words(values) for path, values in _dotted(given, "")}
    if not all(conditions.values()):
        raise ValueError("a path has no values, so every record would be left out")
    return dict(sorted(conditions.items()))


def _dotted(table: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    """TOML reads an unquoted path as nested tables."""
    for key, value in table.items():
        nested = isinstance(value, dict) and value and len(prefix) <= MAX_PATH_LENGTH
        yield from _dotted(value, f"{prefix}{key}.") if nested else [(f"{prefix}{key}", value)]


FieldPath = Annotated[str, AfterValidator(_path)]
NamePaths = Annotated[str | tuple[str, ...], BeforeValidator(_paths)]
Words = Annotated[tuple[str, ...], BeforeValidator(_words)]
Conditions = Annotated[dict[str, tuple[str, ...]], BeforeValidator(_conditions)]


class Fields(Section):
    """Where a record keeps each part of an update. A dot steps into a nested object."""

    source: NamePaths = "source"
    target: NamePaths = "target"
    weight: FieldPath = "weight"
    delta: FieldPath = "delta"
    op: FieldPath = "op"
    object: FieldPath | None = None  # in a matrix stream, and only there
    time: FieldPath | None = None

    @model_validator(mode="after")
    def _paths_are_apart(self) -> Self:
        names = {part: name for name, part in MATRIX_FIELDS.items()} if self.object else {}
        paths = {names.get(part, part): path for part, path in self.paths().items()}
        for (part, path), (other, other_path) in permutations(paths.items(), 2):
            if f"{other_path}.".startswith(f"{path}."):
                clash = "is the same field as" if path == other_path else "lies inside"
                raise ValueError(
                    f"{other} {clash} {part}; give each its own path, or an unused name if records lack it"
                )
        if self.source == self.target:
            raise ValueError("target has the same fields as source, so every edge would be a loop")
        return self

    def paths(self) -> dict[str, str]:
        """Of the parts that have a single one. Names of several fields may share some."""
        return {part: path for part, path in self if isinstance(path, str)}

    def ends(self) -> list[tuple[str, ...]]:
        return [(end,) if isinstance(end, str) else end for end in (self.source, self.target)]


class Prefixes(Section):
    source: str = Field(default="", max_length=100)
    target: str = Field(default="", max_length=100)


class Operations(Section):
    """The values of `fields.op` in an envelope of another maker, by what they mean."""

    insert: Words = ()
    update: Words = ()
    delete: Words = ()
    ignore: Words = ()
    truncate: Words = ()

    @model_validator(mode="after")
    def _one_meaning_each(self) -> Self:
        if len(self.by_name()) < sum(len(names) for _, names in self):
            raise ValueError("an operation is listed under two meanings")
        if self.by_name() and not (self.insert or self.update):
            raise ValueError("list the names for insert too; those that are not listed make a record bad")
        return self

    def by_name(self) -> dict[str, str]:
        return {name: meaning for meaning, names in self for name in names}
