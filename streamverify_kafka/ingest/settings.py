"""The `[input]` section of the configuration."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from streamverify_kafka.wire.updates import MAX_DECIMALS, MAX_NODES, Shape

TopicName = Annotated[str, Field(pattern=r"^[A-Za-z0-9._-]{1,249}$")]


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


class InputSettings(Section):
    topics: list[TopicName] = Field(min_length=1)
    format: Literal["json", "packed"] = "json"
    directed: bool = True
    weight_decimals: int = Field(6, ge=0, le=MAX_DECIMALS)
    weights: Literal["distinct", "additive"] = "distinct"
    nodes: int | None = Field(None, ge=0, le=MAX_NODES)
    fields: Fields = Fields()
    on_bad_record: Literal["skip", "halt"] = "skip"
    start: Literal["beginning", "retained"] = "beginning"

    @property
    def shape(self) -> Shape:
        return Shape(self.directed, self.weight_decimals, self.nodes, self.weights == "additive")

    def reading(self) -> str:
        """Everything that decides how a record is read. Checkpoints and snapshots are bound to it.

        Defaults are left out, so a release that adds a setting does not orphan what users have stored.
        """
        return self.model_dump_json(exclude={"topics"}, exclude_defaults=True)
