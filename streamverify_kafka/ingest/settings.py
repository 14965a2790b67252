"""The `[input]` section of the configuration."""

from typing import Annotated, Any, Literal, Self
from uuid import UUID

import msgspec
from pydantic import (
    BeforeValidator,
    Field,
    PrivateAttr,
    SecretStr,
    field_serializer,
    field_validator,
    model_validator,
)

from streamverify_kafka.ingest.fields import (
    MATRIX_FIELDS,
    VECTOR_FIELDS,
    Conditions,
    FieldPath,
    Fields,
    Operations,
    Prefixes,
    Section,
)
from streamverify_kafka.ingest.reshaping import MAX_WEIGHT_SHIFT, Reshaping
from streamverify_kafka.wire.lanes import LEAST_VERIFIER_MEMORY, MOST_VERIFIER_MEMORY
from streamverify_kafka.wire.sizes import parse_size, show_size
from streamverify_kafka.wire.updates import MAX_DECIMALS, MAX_NODES, Shape

__all__ = ["Fields", "InputSettings", "Section"]

TopicName = Annotated[str, Field(pattern=r"^[A-Za-z0-9._-]{1,249}$")]


def _as_edge_fields(given: Any, parts: dict[str, str], stream: str) -> dict[str, Any]:
    if not isinstance(given, dict) or given.keys() - {*parts, "delta", "op", "time"}:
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
    where: Conditions = Field(default={})
    each: FieldPath | None = None
    prefixes: Prefixes = Prefixes()
    fold_case: bool = False
    weight_shift: int = Field(default=0, ge=0, le=MAX_WEIGHT_SHIFT)
    operations: Operations = Operations()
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

    @model_validator(mode="after")
    def _mapping_fits(self) -> Self:
        used = self.mapping()
        naming = [name for name in used if name in ("a name of several fields", "prefixes", "fold_case")]
        if used and self.format == "packed":
            raise ValueError(f"a packed record has no fields, so {used[0]} needs another format")
        if naming and (self.vectors or self.matrix):
            raise ValueError(f"{naming[0]} is for graphs, and not for a vector or matrix stream")
        if naming and naming[0] != "fold_case" and self.nodes is not None:
            raise ValueError(f"{naming[0]} makes names text, but nodes makes them integers; leave one out")
        if self.each and self.keyed:
            raise ValueError("a key has one edge, and each gives a record many; leave out each or keyed")
        if self.each and self.format == "neo4j":
            raise ValueError("a Neo4j event has one relationship; leave out each")
        if "operations" in used and self.format != "json":
            raise ValueError(
                f'format = "{self.format}" has its own operations; leave them out, or use "json"'
            )
        if self.operations.update and not self.keyed:
            raise ValueError("operations.update needs keyed = true: only a key shows which edge is replaced")
        return self

    def mapping(self) -> list[str]:
        """The parts of the record mapping that are in use, as messages call them."""
        parts = {
            "where": self.where,
            "each": self.each,
            "a name of several fields": max(map(len, self.fields.ends())) > 1,
            "prefixes": any(self.reshaping.prefixes),
            "fold_case": self.fold_case,
            "weight_shift": self.weight_shift,
            "fields.time": self.fields.time,
            "operations": self.operations.by_name(),
        }
        return [name for name, used in parts.items() if used]

    @property
    def reshaping(self) -> Reshaping:
        return Reshaping((self.prefixes.source, self.prefixes.target), self.fold_case, self.weight_shift)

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
            fold_case=self.fold_case or msgspec.UNSET,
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
