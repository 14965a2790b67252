"""The configuration file. Verifier, prover and readers all use the same one."""

import os
import re
import tomllib
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, ConfigDict, Field, ValidationError, field_validator, model_validator

from streamverify_kafka.errors import InputError
from streamverify_kafka.ingest.settings import InputSettings, Section
from streamverify_kafka.verifier.attempt import Task
from streamverify_kafka.verifier.plan import AD_HOC, Plan
from streamverify_kafka.verifier.warnings import Expectations
from streamverify_kafka.wire.messages import Question
from streamverify_kafka.wire.rejection import Rejected
from streamverify_kafka.wire.sizes import DEFAULT_MAX_PROOF_BYTES, parse_size, show_size
from streamverify_kafka.wire.verdict import WarningCode

MAX_QUERIES = 100
LANES = 8  # partitions of the request and annotation topics, which the queries are dealt to
_UNITS = {"ms": 1, "s": 1000, "m": 60_000, "h": 3_600_000, "d": 86_400_000}
_MAX_FILE_BYTES = 1 << 20
_LONGEST = 3660 * _UNITS["d"]


def milliseconds(text: object) -> int:
    match = re.fullmatch(r"([0-9]{1,12}) ?(ms|s|m|h|d)", text) if isinstance(text, str) else None
    if not match:
        raise ValueError('write a whole number and a unit (ms, s, m, h or d), such as "10s"')
    duration = int(match[1]) * _UNITS[match[2]]
    if duration > _LONGEST:
        raise ValueError("the limit is ten years")
    return duration


def moment(text: str) -> datetime:
    """A duration ago, or an ISO 8601 time, which is in UTC unless it says otherwise. Raises ValueError."""
    try:
        return datetime.now(UTC) - timedelta(milliseconds=milliseconds(text))
    except ValueError:
        time = datetime.fromisoformat(text)
        return time if time.tzinfo else time.replace(tzinfo=UTC)


def _name(text: object) -> object:
    if isinstance(text, str) and not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9._-]{0,99}", text):
        raise ValueError(
            "use 1 to 100 ASCII letters and digits, with '.', '_' or '-' allowed after the first"
        )
    return text


Duration = Annotated[int, BeforeValidator(milliseconds)]
Name = Annotated[str, BeforeValidator(_name)]


class WindowSettings(Section):
    every: Duration = 10_000
    span: Annotated[
        int | None, BeforeValidator(lambda text: None if text == "all" else milliseconds(text))
    ] = None
    grace: Duration = 100
    idle: Duration = 2000
    timeout: Duration = 120_000
    max_proof_size: Annotated[int, BeforeValidator(parse_size)] = DEFAULT_MAX_PROOF_BYTES
    backlog: Literal["all", "latest"] = "all"

    @model_validator(mode="after")
    def _durations_fit(self) -> Self:
        if self.every < 10:
            raise ValueError('every must be at least "10ms"')
        if self.timeout < 100:
            raise ValueError('timeout must be at least "100ms"')
        if self.span is not None and (self.span == 0 or self.span % self.every):
            raise ValueError('span must be "all" or a multiple of every')
        return self


class QuerySettings(Section):
    """Any further key is a parameter of the query, such as `source`."""

    model_config = ConfigDict(extra="allow")

    name: Name
    kind: str = Field(max_length=64)
    proof: str = Field(default="replay", max_length=64)
    claim: str | bool | int | float | Decimal | None = None
    params: dict[str, Any] = Field(default_factory=dict)

    @property
    def question(self) -> Question:
        claim = None if self.claim is None else str(self.claim)
        params = self.params | (self.model_extra or {})
        return Question(kind=self.kind, params=params, proof=self.proof, claim=claim)


class ProverSettings(Section):
    state_dir: Path | None = None
    snapshot_every: Duration = 60_000


class VerdictSettings(Section):
    public_key: Annotated[str, Field(pattern=r"^[0-9a-f]{64}$")] | None = None
    tolerate: dict[WarningCode, Annotated[int, Field(ge=0, strict=True)]] = Field(default={})


class TopicSettings(Section):
    keep_proofs: Annotated[int | None, BeforeValidator(parse_size)] = None  # in each partition


class MskSettings(Section):
    region: str = Field(pattern=r"^[a-z]+(-[a-z]+)+-[0-9]+$")


class Config(Section):
    name: Name
    kafka: dict[str, str] = Field(repr=False)
    input: InputSettings
    window: WindowSettings = WindowSettings()
    queries: list[QuerySettings] = Field(default=[], max_length=MAX_QUERIES)
    prover: ProverSettings = ProverSettings()
    verdicts: VerdictSettings = VerdictSettings()
    topics: TopicSettings = TopicSettings()
    msk: MskSettings | None = None

    @field_validator("kafka", mode="before")
    @classmethod
    def _as_properties(cls, table: object) -> object:
        return _flatten(table) if isinstance(table, Mapping) else table

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not (self.kafka.get("bootstrap.servers") or self.kafka.get("metadata.broker.list")):
            raise ValueError('[kafka] needs "bootstrap.servers"')
        if own := set(self.input.topics) & set(map(self.topic, OWN_TOPICS)):
            raise ValueError(f"{own.pop()} is one of streamverify's own topics and cannot be an input")
        if self.topics.keep_proofs is not None and self.topics.keep_proofs < self.unread_proof_bytes:
            raise ValueError(
                f"topics.keep_proofs must be at least {self.unread_proof_bytes}B "
                f"({show_size(self.unread_proof_bytes)}), or a proof could be deleted before it is judged; "
                "raise it, or lower window.max_proof_size"
            )
        if self.input.keyed and self.window.span is not None:
            raise ValueError('a keyed topic holds the graph as it is now, so window.span must be "all"')
        mechanisms = {self.kafka.get(name, "OAUTHBEARER") for name in ("sasl.mechanism", "sasl.mechanisms")}
        if self.msk and mechanisms != {"OAUTHBEARER"}:
            raise ValueError("[msk] logs in with IAM; remove it, or sasl.mechanism from [kafka]")
        names = [AD_HOC]
        for query in self.queries:
            if query.name in names:
                raise ValueError(f"the query name {query.name!r} is taken")
            names.append(query.name)
            try:
                Task.of(query.question, self.input.shape)
            except Rejected as invalid:
                raise ValueError(f"the query {query.name!r}: {invalid.detail}") from None
        return self

    @property
    def unread_proof_bytes(self) -> int:
        """What one partition must hold for the judge: a proof for each of its queries and for a question.

        A twentieth more allows for Kafka's own framing.
        """
        proofs = -(-(len(self.queries) + self.input.keyed) // LANES) + 1
        return proofs * self.window.max_proof_size * 21 // 20

    def topic(self, role: str) -> str:
        return f"{self.name}.{role}"

    def under_rules(self, rules: int) -> Self:
        return self.model_copy(update={"input": self.input.under_rules(rules)})

    def tasks(self) -> dict[str, Task]:
        limit = self.window.max_proof_size
        return {query.name: Task.of(query.question, self.input.shape, limit) for query in self.queries}

    def plan(self) -> Plan:
        window = self.window
        return Plan(
            name=self.name,
            shape=self.input.shape,
            reading=self.input.reading(),
            every=window.every,
            span=None if window.span is None else window.span // window.every,
            grace=window.grace,
            idle=window.idle,
            timeout=window.timeout,
            skip_backlog=window.backlog == "latest",
            folded_queries=tuple(
                query.name
                for query in self.queries
                if query.proof == "short" and window.span == window.every and self.input.nodes is not None
            ),
            halt_on_bad_record=self.input.on_bad_record == "halt",
            max_proof_size=window.max_proof_size,
            expectations=Expectations(
                tolerate=self.verdicts.tolerate,
                dead_letters=self.topic("dead-letters"),
                weight_field=self.input.named_weight,
                debezium=self.input.format == "debezium",
                old_reading=self.input.rules < self.input.newest_rules,
            ),
        )


OWN_TOPICS = ("verdicts", "queries", "requests", "annotations", "checkpoints", "dead-letters")


def _flatten(table: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """TOML reads an unquoted bootstrap.servers as a nested table; librdkafka wants flat text."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        if isinstance(value, Mapping):
            flat |= _flatten(value, f"{prefix}{key}.")
        elif isinstance(value, list):
            flat[prefix + key] = ",".join(map(str, value))
        else:
            flat[prefix + key] = str(value).lower() if isinstance(value, bool) else str(value)
    return flat


def expand_environment(text: str, where: str) -> str:
    def value(match: re.Match[str]) -> str:
        if match[1] not in os.environ:
            raise InputError(f"{where} uses ${{{match[1]}}}, which is not set in the environment")
        return os.environ[match[1]]

    return re.sub(r"\$\{([A-Za-z_][A-Za-z0-9_]*)\}", value, text)


def _read_table(path: str | Path) -> dict[str, Any]:
    try:
        with open(path, "rb") as file:
            data = file.read(_MAX_FILE_BYTES + 1)
        if len(data) > _MAX_FILE_BYTES:
            raise InputError(f"{path} is over 1 MB, too large to be a configuration")
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        table = tomllib.loads(text, parse_float=Decimal)  # a float would round a claim
        if isinstance(table.setdefault("kafka", {}), dict):
            table["kafka"] = _flatten(table["kafka"])
        return table
    except OSError as error:
        raise InputError(f"cannot read the configuration {path}: {error.strerror}") from None
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text; save it as UTF-8") from None
    except ValueError as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None
    except (RecursionError, ArithmeticError):
        raise InputError(f"{path} is nested too deeply, or holds a number that is too large") from None


def load_config(path: str | Path, overrides: Sequence[str] = ()) -> Config:
    """Read a TOML file. Each override is a Kafka `property=value`. Raises `InputError`."""
    table = _read_table(path)
    given = {}
    for override in overrides:
        name, equals, value = override.partition("=")
        if not (name and equals):
            raise InputError("-X takes property=value")
        given[name] = value
    if isinstance(kafka := table["kafka"], dict):
        written = {name: value for name, value in kafka.items() if name not in given}
        table["kafka"] = given | {
            name: expand_environment(value, f"{path}: {name!r}") for name, value in written.items()
        }
    if isinstance(section := table.get("input"), dict) and isinstance(section.get("registry"), dict):
        section["registry"] = {
            name: expand_environment(value, f"{path}: {name!r}")
            for name, value in _flatten(section["registry"]).items()
        }
    try:
        return Config.model_validate(table)
    except ValidationError as error:
        raise InputError(f"{path}: {_complaint(error)}") from None


def _complaint(error: ValidationError) -> str:
    first = error.errors()[0]
    setting = ".".join(str(part) for part in first["loc"] if part != "[key]")
    if first["type"] == "extra_forbidden":
        return f"there is no setting {setting!r}"
    if first["type"] == "missing":
        return f"the setting {setting!r} is required"
    message = first["msg"].removeprefix("Value error, ")
    return f"{setting}: {message}" if setting else message
