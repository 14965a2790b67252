"""Changes to `[input]`, each tried on the sample, and their TOML."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from pydantic import ValidationError

from streamverify_kafka.ingest.settings import InputSettings
from streamverify_kafka.preview.outcomes import Outcome, outcomes
from streamverify_kafka.preview.sample import Record


class Unworkable(Exception):
    """The settings would be refused."""


def complaint(error: ValidationError) -> str:
    return error.errors()[0]["msg"].removeprefix("Value error, ")


@dataclass(frozen=True)
class Draft:
    given: InputSettings
    records: Sequence[Record]
    changes: Mapping[str, Any] = field(default_factory=dict)  # None takes a setting away
    reasons: tuple[str, ...] = ()

    def changed(self, reason: str, **changes: Any) -> "Draft":
        """`fields` adds to those that there are."""
        if "fields" in changes:
            earlier = self.changes.get("fields") or self.given.fields.model_dump(exclude_unset=True)
            changes["fields"] = earlier | changes["fields"]
        return Draft(self.given, self.records, {**self.changes, **changes}, (*self.reasons, reason))

    @cached_property
    def settings(self) -> InputSettings:
        """Raises `Unworkable`."""
        given = self.given
        if given.vectors or given.matrix or not self.changes:  # these were rewritten as they were validated
            return given.model_copy(update=self.changes)
        table = {name: getattr(given, name) for name in given.model_fields_set - {"verifier_memory"}}
        try:
            return InputSettings.model_validate(table | dict(self.changes))
        except ValidationError as error:
            raise Unworkable(complaint(error)) from None

    @cached_property
    def found(self) -> list[Outcome]:
        return outcomes(self.settings, self.records)

    @property
    def causes(self) -> list[str]:
        return [each.why or "" for each in self.found if each.effect == "bad"]

    def total(self, count: str) -> int:
        return sum(getattr(each, count) for each in self.found)

    @property
    def toml(self) -> str:
        return "".join(
            f"# and remove [input.{name}]\n" if value is None else f"{name} = {_toml(value)}\n"
            for name, value in self.changes.items()
        )


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{name} = {_toml(each)}" for name, each in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_toml, value)) + "]"
    if isinstance(value, str):
        plain = (each.isprintable() and each not in '"\\' for each in value)
        return (
            '"' + "".join(c if ok else f"\\U{ord(c):08x}" for c, ok in zip(value, plain, strict=True)) + '"'
        )
    return str(value).lower()
