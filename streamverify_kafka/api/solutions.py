"""A solution, from a file or from a caller's rows, and the question that asks about it."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from msgspec import structs

from streamverify_kafka.checks.parts.answers import in_user_units
from streamverify_kafka.checks.registry import find_query
from streamverify_kafka.errors import InputError
from streamverify_kafka.ingest import solutions
from streamverify_kafka.ingest.files.solution import SolutionFile
from streamverify_kafka.ingest.weights import weight_text
from streamverify_kafka.wire.messages import Question
from streamverify_kafka.wire.rejection import Rejected
from streamverify_kafka.wire.solution import Layout, Part, summarize
from streamverify_kafka.wire.updates import Shape

Solution: TypeAlias = str | os.PathLike[str] | Mapping[Any, Any] | Iterable[Sequence[Any]] | None


@dataclass(frozen=True)
class Attached:
    question: Question
    parts: Callable[[], Iterable[Part]] = tuple  # reads the rows again, for a prover
    description: str = ""
    guesses: Sequence[str] = ()


def attach(question: Question, solution: Solution, shape: Shape, *, keep: bool = True) -> Attached:
    """Reads the solution to its end. Without `keep`, a caller's rows are not held, so no prover gets them."""
    if solution is None:
        return Attached(question)
    try:
        form = find_query(question.kind).solution_form(question.proof)
    except Rejected as invalid:
        raise InputError(invalid.detail) from None
    layout, decimals = form.layout, shape.weight_decimals

    def named(parts: Iterable[Part]) -> Iterable[Part]:
        return (solutions.in_one_case(part, layout) for part in parts) if shape.fold_case else parts

    if isinstance(solution, str | os.PathLike):
        file = SolutionFile(Path(solution), layout, decimals, list(form.output.columns))
        name = os.fsencode(Path(solution).name).decode(errors="replace")
        summary = summarize(named(file.parts()), layout, decimals, name)
        question = structs.replace(question, solution=summary, claim=_claim(file, question.claim, decimals))
        return Attached(question, lambda: named(file.parts()), file.description, file.guesses)
    parts = named(solutions.parts(_rows(solution, layout), layout, decimals, _error))
    kept = list(parts) if keep else []
    summary = summarize(kept or parts, layout, decimals)
    return Attached(structs.replace(question, solution=summary), lambda: kept)


def _claim(file: SolutionFile, claim: str | None, decimals: int) -> str | None:
    """The value that a DIMACS solution states is a claim like any other."""
    if file.total is None:
        return claim
    line, text = file.total
    try:
        found = solutions.to_units(text, decimals)
        stated = f"{Decimal(in_user_units(found[0], decimals) if found else text):f}"
        if claim is None or Decimal(claim) == Decimal(stated):
            return stated
    except ValueError as cause:
        raise file.error(line, f"{cause}; correct it") from None
    except InvalidOperation:
        pass
    raise file.error(line, f"the file claims the value {text[:40]}, which is not your claim; drop one")


def _error(row: int, cause: str) -> InputError:
    return InputError(f"solution, row {row}: {cause}")


def _rows(solution: Any, layout: Layout) -> Iterator[solutions.Numbered]:
    width = solutions.width(layout)
    if isinstance(solution, Mapping):
        solution = _flattened(solution)
    elif isinstance(solution, Set):  # its order differs from one process to the next
        solution = sorted(solution, key=repr)
    elif isinstance(solution, bytes) or not isinstance(solution, Iterable):
        raise InputError(f"a solution is a path, a mapping or rows ({layout}), not {type(solution).__name__}")
    for number, row in enumerate(solution, 1):
        is_row = isinstance(row, tuple | list) or (isinstance(row, np.ndarray) and row.ndim == 1)
        if not is_row or not layout.count(",") < len(row) <= width:
            raise _error(number, f"a row is a tuple ({layout})")
        try:
            *names, value = (*row, None)[:width]
            cells = [*map(_name, names), _name(value) if layout == Layout.LABELS else _number(value)]
        except ValueError as cause:
            raise _error(number, str(cause)) from None
        yield number, cells


def _flattened(solution: Mapping[Any, Any]) -> Iterator[tuple[Any, ...]]:
    """{a: x}, {(a, b): x} and {a: {b: x}}."""
    for key, value in solution.items():
        if isinstance(value, Mapping):
            yield from ((key, *item) for item in value.items())
        else:
            yield (*key, value) if isinstance(key, tuple) else (key, value)


def _name(name: object) -> str:
    if isinstance(name, str):
        return str.__str__(name)  # the text itself: an enum's `str()` is its label
    if isinstance(name, bool) or not isinstance(name, int | np.integer):
        raise ValueError(f"a node or a label must be text or an integer, not {type(name).__name__}")
    return str(int(name))


def _number(value: object) -> str:
    return "" if value is None else weight_text(value)
