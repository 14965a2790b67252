"""The `[input]` section of the configuration."""

import re
from itertools import permutations
from typing import Annotated, Any, Literal, Self
from uuid import UUID

import msgspec
from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PrivateAttr,
    SecretStr,
    field_serializer,
    field_validator,
    model_validator,
)

from streamverify_kafka.wire.lanes import LEAST_VERIFIER_MEMORY, MOST_VERIFIER_MEMORY
from streamverify_kafka.wire.sizes import parse_size, show_size
from streamverify_kafka.wire.updates import MAX_DECIMALS, MAX_NODES, Shape

TopicName = Annotated[str, Field(pattern=r"^[A-Za-z0-9._-]{1,249}$")]

MAX_PATH_KEYS = 16
MAX_PATH_LENGTH = 256
_KEY = re.compile(r'[^"\\\x00-\x1f\ud800-\udfff]+')

# The parts of a vector update, and the parts of an edge that hold them.
VECTOR_FIELDS = {"index": "source", "amount": "weight", "vector": "target"}
MATRIX_FIELDS = {"object": "object", "row": "source", "column": "target", "amount": "weight"}


class Section(BaseModel):
    """A misspelt setting is an error, and no error repeats a value, which may be a secret."""

    model_config = ConfigDict(extra="forbid", frozen=True, hide_input_in_errors=True)


class Fields(Section):
    """Where a record keeps each part of an update. A dot steps into a nested object."""

    source: str = "source"
    target: str = "target"
    weight: str = "weight"
    delta: str = "delta"
    op: str = "op"
    object: str | None = None  # in a matrix stream, and only there

    @field_validator("*")
    @classmethod
    def _is_a_path(cls, path: str | None) -> str | None:
        if path is None:
            return None
        keys = path.split(".")
        if len(keys) > MAX_PATH_KEYS or len(path) > MAX_PATH_LENGTH:
            raise ValueError(
                f"a field path has at most {MAX_PATH_KEYS} keys and {MAX_PATH_LENGTH} characters"
            )
        if not all(_KEY.fullmatch(key) for key in keys):
            raise ValueError(
                "a field path is keys joined by dots; a key may not be empty, "
                "or hold a double quote, a backslash or a control character"
            )
        return path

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
        return self

    def paths(self) -> dict[str, str]:
        return self.model_dump(exclude_none=True)


def _as_edge_fields(given: Any, parts: dict[str, str], stream: str) -> dict[str, Any]:
    if not isinstance(given, dict) or given.keys() - {*parts, "delta", "op"}:
        raise ValueError(f"a {stream} stream's fields are {', '.join(parts)}, delta and op")
    return {parts.get(name, name): path for name, path in ({name: name for name in parts} | given).items()}


def _verifier_memory(text: Any) -> int | None:
    size = None if text is None else parse_size(text)
    if size is not None and not LEAST_VERIFIER_MEMORY <= size <= MOST_VERIFIER_MEMORY:
        raise ValueError(
            f"write a size from {show_size(LEAST_VERIFIER_MEMORY)} to {show_size(MOST_VERIFIER_MEMORY)}"
        )
    return size


class DebeziumSettings(Section):
    """What the operator knows of the table and the connector, and a single record cannot show."""

    full_rows: bool = False  # old rows are complete, even those that are all nulls and zeros
    decimal_strings: bool = False  # a string of digits is never base64


class InputSettings(Section):
    topics: list[TopicName] = Field(min_length=1)
    format: Literal["json", "packed", "debezium", "neo4j"] = "json"
    keyed: bool = False
    directed: bool = True
    weight_decimals: int = Field(default=6, ge=0, le=MAX_DECIMALS)
    weights: Literal["distinct", "additive"] = "distinct"
    vectors: bool = False
    dimension: int | None = Field(default=None, ge=2, le=MAX_NODES)
    matrix: bool = False
    nodes: int | None = Field(default=None, ge=0, le=MAX_NODES)
    verifier_memory: Annotated[int | None, BeforeValidator(_verifier_memory)] = None
    fields: Fields = Fields()
    on_bad_record: Literal["skip", "halt"] = "skip"
    start: Literal["beginning", "retained"] = "beginning"
    debezium: DebeziumSettings = DebeziumSettings()
    registry: dict[str, SecretStr] | None = Field(default=None, repr=False)  # properties of its client
    bad_schemas: tuple[int | UUID, ...] = ()
    _rules: int | None = PrivateAttr(default=None)

    @model_validator(mode="before")
    @classmethod
    def _as_edges(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        if given.get("matrix", False) is not False:
            return cls._matrix_as_edges(given)
        if isinstance(paths := given.get("fields"), dict) and paths.get("object") is not None:
            raise ValueError("fields.object is for matrix streams; set matrix to true")
        return cls._vectors_as_edges(given)

    @staticmethod
    def _matrix_as_edges(given: dict[str, Any]) -> dict[str, Any]:
        """An update of a matrix is read as an additive edge from its row to its column, with an object."""
        if given["matrix"] is not True:
            raise ValueError("matrix must be true or false")
        implied = {
            "vectors": False,
            "dimension": None,
            "nodes": None,
            "directed": True,
            "weights": "additive",
        }
        for name, value in implied.items():
            if given.get(name, value) != value:
                streams = "vector streams" if name in ("vectors", "dimension") else "graphs"
                raise ValueError(f"{name} is for {streams}, and this is a matrix stream; leave it out")
        if given.get("format", "json") not in ("json", "packed"):
            raise ValueError('a matrix stream has format "json" or "packed"')
        return given | implied | {"fields": _as_edge_fields(given.get("fields", {}), MATRIX_FIELDS, "matrix")}

    @staticmethod
    def _vectors_as_edges(given: dict[str, Any]) -> dict[str, Any]:
        """An update of a vector is read as an additive edge from its index to the vector's number."""
        if given.get("vectors", False) is False:
            if given.get("dimension") is not None:
                raise ValueError("dimension is for vector streams; set vectors to true, or use nodes")
            return given
        if given["vectors"] is not True:
            raise ValueError("vectors must be true or false")
        if given.get("nodes") is not None or not given.get("directed", True):
            raise ValueError("nodes and directed are for graphs; a vector stream has a dimension")
        if given.get("format", "json") not in ("json", "packed"):
            raise ValueError('a vector stream has format "json" or "packed"')
        fields = _as_edge_fields(given.get("fields", {}), VECTOR_FIELDS, "vector")
        # Decimals that the amounts do not need would use up the range of a short proof.
        as_edges = {"weights": "additive", "nodes": given.get("dimension"), "fields": fields}
        return {"weight_decimals": 0} | given | as_edges

    @field_validator("topics")
    @classmethod
    def _topics_differ(cls, topics: list[str]) -> list[str]:
        if len(set(topics)) < len(topics):
            raise ValueError("a topic is listed twice, so its records would count twice")
        return topics

    @model_validator(mode="after")
    def _registry_fits(self) -> Self:
        if self.registry is not None and "url" not in self.registry:
            raise ValueError("[input.registry] needs a url")
        if self.registry is not None and self.format == "packed":
            raise ValueError('format = "packed" has no Schema Registry encoding; remove [input.registry]')
        return self

    @model_validator(mode="after")
    def _keys_fit(self) -> Self:
        if self.keyed and (self.vectors or self.matrix):
            raise ValueError("keyed is for graphs; the updates of a vector or matrix stream add up")
        if self.keyed and self.format == "packed":
            raise ValueError(
                'a key has one edge, and a packed record has many; with keyed, use format = "json"'
            )
        return self

    @field_serializer("registry")
    def _only_whether(self, registry: object) -> bool | None:
        """That there is a registry decides how records are read. Where, and as whom, is private."""
        return None if registry is None else True

    @property
    def shape(self) -> Shape:
        return Shape(
            self.directed,
            self.weight_decimals,
            self.nodes,
            additive=self.weights == "additive",
            vectors=self.vectors,
            matrix=self.matrix,
            verifier_memory=None if self.keyed else self.verifier_memory,
            keyed=self.keyed or msgspec.UNSET,
        )

    @property
    def named_weight(self) -> str | None:
        """The weight's field, if the user has named one."""
        if self.vectors or self.matrix:  # every field of these is filled in
            return None if self.fields.weight == "amount" else self.fields.weight
        return self.fields.weight if "weight" in self.fields.model_fields_set else None

    @property
    def newest_rules(self) -> int:
        """The last version of the reading rules that changed anything for these settings.

        A running pipeline keeps the version that it began with, since its checkpoints were made by it.
        """
        return 2 if self.format in ("debezium", "neo4j") or self.registry is not None else 1

    @property
    def rules(self) -> int:
        return self._rules or self.newest_rules

    def under_rules(self, rules: int) -> Self:
        settings = self.model_copy()
        settings._rules = rules
        return settings

    def reading(self) -> str:
        """Everything that decides how a record is read. Checkpoints and snapshots are bound to it.

        Defaults are left out, so a release that adds a setting does not orphan what users have stored.
        """
        left_out = {"topics"} if self.registry else {"topics", "registry"}
        settings = self.model_dump_json(exclude=left_out, exclude_defaults=True)
        # Only settings other than the defaults have later rules, so the object is not empty.
        return settings if self.rules == 1 else f'{settings[:-1]},"rules":{self.rules}}}'
