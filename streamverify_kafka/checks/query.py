"""What a query is: a kind, its parameters, and its check."""

from collections.abc import Awaitable, Callable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Annotated, Any, Generic, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    field_validator,
)

from streamverify_kafka.checks.mode import INCREMENTAL, Mode, Unavailable
from streamverify_kafka.checks.parts.annotation import Annotation
from streamverify_kafka.checks.parts.answers import Answer, Output
from streamverify_kafka.checks.parts.ledger import DEFAULT_ROUND_VARIABLES
from streamverify_kafka.checks.parts.linear.reals import Tolerance
from streamverify_kafka.checks.parts.solutions import Form
from streamverify_kafka.wire.names import folded, name_fault
from streamverify_kafka.wire.rejection import Code, Rejected
from streamverify_kafka.wire.tables import WIDE_BITS
from streamverify_kafka.wire.updates import Shape


def _valid_name(name: str, info: ValidationInfo) -> str:
    if isinstance(info.context, Shape) and info.context.fold_case:
        name = folded(name)
    if fault := name_fault(name):
        raise ValueError(fault)
    return name


NodeName = Annotated[
    str, BeforeValidator(lambda name: str(name) if type(name) is int else name), AfterValidator(_valid_name)
]


class Params(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class FromSource(Params):
    source: NodeName


class SourceToTarget(FromSource):
    target: NodeName


class Terminals(SourceToTarget):
    @field_validator("target")
    @classmethod
    def _is_not_the_source(cls, target: str, info: ValidationInfo) -> str:
        if target == info.data.get("source"):
            raise ValueError("it is the source too; name two different nodes")
        return target


class Approximate(Params):
    epsilon: Decimal = Field(default=Decimal("0.1"), ge=Decimal("0.001"), le=1, decimal_places=6)


class Precision(Params):
    # Above 0, a liar may choose a perturbed program, whose optimum can be anywhere. It is a share of the
    # prover's own value, so near 1 a bad enough value would allow any error.
    tolerance: Annotated[Tolerance, Field(le=Decimal("0.1"))] = Decimal(0)
    max_bits: Annotated[int, Field(ge=1, le=WIDE_BITS)] = WIDE_BITS  # only the prover heeds it


class Tuning(BaseModel, frozen=True):
    """Parameters that every interactive query takes."""

    round_variables: int = Field(default=DEFAULT_ROUND_VARIABLES, ge=1, le=10)
    pool: int = Field(default=16, ge=0, le=32)  # secret points that one replay provides


P = TypeVar("P", bound=Params)
M = TypeVar("M", bound=BaseModel)


@dataclass(frozen=True)
class Query(Generic[P]):
    kind: str
    summary: str  # what `answer.value` is
    params: type[P]
    check: Callable[[Annotation, P], Awaitable[Answer]]
    outputs: Sequence[Output] = ()  # every full table that the check may publish
    directed_only: bool = False
    solution: Form | None = None  # how another system's answer is written, if it can be certified
    other_modes: Sequence[Mode] = ()
    interactive: bool = False  # even its replay needs a live prover
    vectors: bool = False  # it is about a vector stream, and not a graph
    matrix: bool = False  # it is about a matrix stream
    real: bool = False  # its value is rounded, or within a tolerance; see `linear.reals`
    claim_guides: str | None = None  # a parameter that a claim stands in for, so that the prover sees it
    ignores_weights: bool = False  # so that a missing weight deserves no warning

    @property
    def modes(self) -> Mapping[str, Mode]:
        return {mode.name: mode for mode in (Mode(), *self.other_modes)}

    def mode(self, name: str, shape: Shape) -> Mode:
        """Raises `Rejected` if it cannot be asked for. Any query of a pipeline can say `incremental`."""
        if name not in (*self.modes, INCREMENTAL):
            offered = ", ".join(self.modes)
            raise Rejected(Code.INVALID_QUERY, f"{self.kind} has no {name!r} proof; it has: {offered}")
        if shape.keyed and name not in ("replay", INCREMENTAL, self.kind):
            return Unavailable(f"a keyed topic has no {name} proofs")
        return self.modes.get(name, Unavailable("this kind has no incremental proof"))

    def needs_live_prover(self, mode: str) -> bool:
        return self.interactive or (mode in self.modes and self.modes[mode].live)

    def solution_form(self, mode: str) -> Form:
        """Raises `Rejected` if no solution can be certified like this."""
        if self.solution is None:
            raise Rejected(Code.INVALID_QUERY, f"{self.kind} takes no solution; claim its value instead")
        if mode != "replay":
            raise Rejected(Code.INVALID_QUERY, "a solution needs the 'replay' proof; leave out the mode")
        return self.solution

    def parse(self, params: Mapping[str, Any], mode: str, shape: Shape) -> P:
        """Raises `Rejected` if the query cannot be asked like this."""
        lack = self.mode(mode, shape).lack(shape)
        if self.matrix and not shape.matrix:
            raise Rejected(Code.INVALID_QUERY, f"{self.kind} needs a matrix stream; set matrix = true")
        if shape.matrix and not self.matrix:
            raise Rejected(Code.INVALID_QUERY, f"{self.kind} cannot be asked of a matrix stream")
        if lack:
            raise Rejected(Code.INVALID_QUERY, lack)
        if self.vectors and not shape.vectors:
            cure = "pass --vectors, or set vectors = true"
            raise Rejected(Code.INVALID_QUERY, f"{self.kind} needs a vector stream; {cure}")
        if shape.vectors and not self.vectors:
            raise Rejected(Code.INVALID_QUERY, f"{self.kind} needs a graph, and this is a vector stream")
        if self.directed_only and not shape.directed:
            raise Rejected(Code.INVALID_QUERY, f"{self.kind} needs a directed graph")
        if self.needs_live_prover(mode):
            params = self.own(params)
        return self._validated(self.params, params, shape)

    def own(self, params: Mapping[str, Any]) -> dict[str, Any]:
        return {name: value for name, value in params.items() if not self._tunes(name)}

    def tuning(self, params: Mapping[str, Any]) -> Tuning:
        return self._validated(Tuning, {name: value for name, value in params.items() if self._tunes(name)})

    def _tunes(self, name: str) -> bool:
        """A query's own parameter may have the same name."""
        return name in Tuning.model_fields and name not in self.params.model_fields

    def _validated(self, model: type[M], params: Mapping[str, Any], shape: Shape | None = None) -> M:
        try:
            return model.model_validate(params, context=shape)
        except ValidationError as error:
            raise Rejected(Code.INVALID_QUERY, f"{self.kind} {_complaint(error)}") from None


def _complaint(error: ValidationError) -> str:
    first = error.errors()[0]
    name = repr(".".join(map(str, first["loc"]))[:60])
    if first["type"] == "missing":
        return f"needs the parameter {name}"
    if first["type"] == "extra_forbidden":
        return f"takes no parameter {name}"
    return f"cannot use its parameter {name}: {first['msg'].removeprefix('Value error, ')}"
