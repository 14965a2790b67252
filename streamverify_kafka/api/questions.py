"""From a caller's arguments to a question, and to the shape of a graph."""

import os
from collections.abc import Mapping
from decimal import Decimal
from typing import Any, Literal, TypeAlias, TypedDict

import numpy as np
from pydantic import ValidationError

from streamverify_kafka.checks.registry import find_query
from streamverify_kafka.errors import InputError
from streamverify_kafka.ingest.reshaping import Reshaping
from streamverify_kafka.ingest.settings import InputSettings
from streamverify_kafka.verifier.attempt import Task
from streamverify_kafka.wire.lanes import DEFAULT_VERIFIER_MEMORY
from streamverify_kafka.wire.messages import Question
from streamverify_kafka.wire.rejection import Rejected
from streamverify_kafka.wire.sizes import parse_size
from streamverify_kafka.wire.updates import Shape

Params: TypeAlias = Mapping[str, object] | None
Claim: TypeAlias = bool | int | Decimal | float | str | None
Size: TypeAlias = int | str | None  # bytes, or text such as "500MB"


class Reading(TypedDict, total=False):
    """The keywords that stand for settings of `[input]`, with their meanings and defaults."""

    directed: bool
    nodes: int | None
    weights: Literal["distinct", "additive"]
    weight_decimals: int | None
    vectors: bool
    dimension: int | None
    verifier_memory: Size
    prefixes: Mapping[str, str]
    fold_case: bool
    weight_shift: int


def question_of(kind: str, params: Params, proof: str, claim: Claim, max_proof_size: Size = None) -> Question:
    """No parameter is known by name here: each kind's own model says what it takes."""
    if not (isinstance(kind, str) and isinstance(proof, str)):
        raise InputError("the kind and the proof mode are strings; `streamverify kinds` lists them")
    if not isinstance(params, Mapping | None):
        raise InputError('the parameters are a mapping, such as {"source": "a"}')
    plain = {str(name): _plain(value, name) for name, value in (params or {}).items()}
    try:
        limit = None if max_proof_size is None else parse_size(max_proof_size)
    except ValueError as error:
        raise InputError(f"max_proof_size: {error}") from None
    claimed = None if claim is None else str(claim)
    return Question(kind=kind, params=plain, proof=proof, claim=claimed, max_proof_size=limit)


def _plain(value: object, name: str) -> Any:
    """What JSON carries unchanged, since the verdict repeats the parameters."""
    if isinstance(value, (Decimal, float, np.floating)):
        return str(value)
    if isinstance(value, (np.integer, np.bool_, np.str_)):
        return value.item()
    if isinstance(value, str | int | None):
        return value
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, Mapping):
        return {str(key): _plain(each, name) for key, each in value.items()}
    if isinstance(value, (list, tuple)) or (isinstance(value, np.ndarray) and value.ndim):
        return [_plain(each, name) for each in value]
    raise InputError(
        f"the parameter {name!r} holds a {type(value).__name__}; use text, numbers, lists and mappings"
    )


def shape_of(**settings: Any) -> Shape:
    return _settings(**settings).shape


def reshaping_for(reading: Reading) -> Reshaping:
    return _settings(**reading).reshaping


def _settings(**settings: Any) -> InputSettings:
    """The settings are those of `[input]`, with the same limits. None leaves one out."""
    settings = {name: value for name, value in settings.items() if value is not None}
    try:
        return InputSettings(topics=["unused"], **settings)
    except ValidationError as error:
        first = error.errors()[0]
        message = first["msg"].removeprefix("Value error, ")
        raise InputError(f"{first['loc'][0]}: {message}" if first["loc"] else message) from None


def shape_for(question: Question, reading: Reading) -> Shape:
    """The kind says whether the stream is a matrix stream."""
    if unknown := sorted(reading.keys() - Reading.__optional_keys__):
        raise TypeError(f"got an unexpected keyword argument {unknown[0]!r}")
    settings: dict[str, object] = dict(reading)
    if question.proof == "tradeoff" and reading.get("verifier_memory") is None:
        settings["verifier_memory"] = DEFAULT_VERIFIER_MEMORY
    try:
        return shape_of(matrix=find_query(question.kind).matrix, **settings)
    except Rejected as invalid:
        raise InputError(invalid.detail) from None


def task_of(question: Question, shape: Shape) -> Task:
    try:
        return Task.of(question, shape)
    except Rejected as invalid:
        raise InputError(invalid.detail) from None


def require_one_message(task: Task) -> None:
    """A proof that is written down cannot answer challenges."""
    if task.query.needs_live_prover(task.question.proof):
        what = task.query.kind if task.query.interactive else "a short proof"
        raise InputError(f"{what} needs a live prover to question; use `check`, or `ask` on Kafka")
