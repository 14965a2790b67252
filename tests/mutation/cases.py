"""What can kill a mutant: lies, honest samples, quick tests of refusals and claims, and the stored format.

Building a case runs the prover, which is the slow part, and gives a trial that runs only the verifier.
The package is imported late, because the switches must be installed first.
"""

import inspect
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module
from itertools import chain, product
from pathlib import Path

import pytest
from msgspec import structs

from tests.mutation.mutants import ROOT

CORE = ROOT / "tests" / "checks"
LIE, HONEST, TEST, FORMAT = "lie", "honest sample", "quick test", "stored format"
FORMAT_SAMPLE = ROOT / "tests" / "samples" / "annotation-format-v1.toml"
FORMAT_OPERATORS = {
    "range",
    "limit lifted",
}  # the stored format alone must kill these, and it meets no others
_QUICK = re.compile(r"def test_(\w*claim|a_patch)|raises\((Rejected|error|ValueError)")

Trial = Callable[[], object]


@dataclass
class Case:
    name: str
    way: str
    build: Callable[[], Trial]
    expected: object = None  # for an honest sample, whatever the unmutated checks answer
    fault: str | None = None


def case_files(operators: set[str]) -> list[Path]:
    lies, samples = (sorted((CORE / folder).glob("[a-z]*.py")) for folder in ("lies", "queries"))
    tests = [path for path in sorted(CORE.rglob("test_*.py")) if _QUICK.search(path.read_text("utf-8"))]
    stored = [FORMAT_SAMPLE] if operators & FORMAT_OPERATORS else []
    return stored + (lies + samples + tests if operators - FORMAT_OPERATORS else [])


def cases_in(path: Path) -> Iterator[Case]:
    if path == FORMAT_SAMPLE:
        return _stored_proofs()
    module = import_module(".".join(path.relative_to(ROOT).with_suffix("").parts))
    return {"lies": _lies, "queries": _samples}.get(path.parent.name, _tests)(module, path.stem)


def _stored_proofs() -> Iterator[Case]:
    from tests.checks.stored_format import PROOFS, StoredProof

    def build(name: str) -> Trial:
        proof = StoredProof(name)
        return lambda: next(chain(proof.limit_faults(), proof.range_faults()), None)

    return (Case(name, FORMAT, partial(build, name)) for name in PROOFS)


class _Patches(pytest.MonkeyPatch):
    """Remembers what a lie patched, since the verifier may have to run under the same patches."""

    def in_force(self) -> Callable[[pytest.MonkeyPatch], None]:
        attributes = [(target, name, vars(target)[name]) for target, name, _ in self._setattr]
        items = [(mapping, key, mapping[key]) for mapping, key, _ in self._setitem]

        def apply(patch: pytest.MonkeyPatch) -> None:
            for attribute in attributes:
                patch.setattr(*attribute)
            for item in items:
                patch.setitem(*item)

        return apply


def _recorded(problem, proof) -> list[list[bytes]] | None:
    """Each way to send the proof, or None if it must be told anew each time."""
    from streamverify_kafka.wire.chunks import MAX_ROWS
    from tests.checks.problem import encode
    from tests.checks.test_lies import ways_to_send

    if not callable(proof):
        return None if isinstance(proof, bytes) else ways_to_send(proof)
    # The coins are seeded, so a game can be judged again, unless its liar set up the verifier.
    game = problem.play(proof)
    sendings = [encode(game.sheets, rows) for rows in (MAX_ROWS, 1)]
    return sendings if problem.judge(sendings[0]).reason == game.verdict.reason else None


def _build_lie(lie) -> Trial:
    from tests.checks.test_lies import trials

    with _Patches.context() as patches:
        problem, proof = lie.tell(*({"monkeypatch": patches}[name] for name in _arguments(lie.tell)))
        recorded = _recorded(problem, proof)
        apply = patches.in_force()

    def trial() -> set:
        with pytest.MonkeyPatch.context() as patch:
            apply(patch)
            if recorded:
                reasons = [problem.judge(chunks).reason for chunks in recorded]
            else:
                reasons = [told()[0].reason for told in trials(problem, proof)]
        return {reason and (reason.code, reason.detail.split(" (")[0]) for reason in reasons}

    return trial


def _lies(module, stem: str) -> Iterator[Case]:
    from tests.checks.lies import Lie

    for name, lie in vars(module).items():
        if isinstance(lie, Lie):
            yield Case(f"{stem}.{name}", LIE, partial(_build_lie, lie), {(lie.code, lie.fault)}, lie.fault)


def _build_sample(problem) -> Trial:
    sendings = [problem.chunks(), problem.chunks(2)]

    def trial() -> list:
        verdicts = [problem.judge(chunks) for chunks in sendings]
        return [(verdict.answer, verdict.reason and verdict.reason.code) for verdict in verdicts]

    return trial


def _samples(module, kind: str) -> Iterator[Case]:
    from streamverify_kafka.checks.registry import find_query
    from tests.checks.key_tables import KEY_TABLES
    from tests.checks.kinds.test_answers import may_decline, random_problem
    from tests.checks.modes.test_short_forms import shortened, suitable
    from tests.checks.modes.test_tradeoff_forms import traded
    from tests.checks.patch_samples import PATCHES
    from tests.checks.streams import FAMILIES

    query = find_query(kind)
    drawn = [random_problem(kind, family, seed) for seed, family in enumerate(FAMILIES)]
    problems = [*module.SAMPLES, *(problem for problem in drawn if not may_decline(problem))]
    problems += getattr(module, "SHORT_SAMPLES", ())
    problems += [each for each in PATCHES.values() if each.kind == kind]
    if "tradeoff" in query.modes:
        problems += map(traded, getattr(module, "TRADEOFF_SAMPLES", module.SAMPLES))
    if "short" in query.modes and not hasattr(module, "SHORT_SAMPLES"):
        problems += map(shortened, suitable(kind)[:2])
    for sample in module.SAMPLES:
        ends = [end for update in sample.updates for end in update[:2]]
        if "short" in query.modes and all(isinstance(end, int) and 0 <= end < 64 for end in ends):
            shape = structs.replace(sample.shape, nodes=sample.shape.nodes or max(ends, default=0) + 1)
            short = replace(sample, shape=shape, proof="short")
            problems += [short] * getattr(module, "allows_short", lambda _: True)(short)
    problems += [each for each in KEY_TABLES.values() if each.kind == kind]
    for number, problem in enumerate(problems):
        yield Case(f"{kind} sample {number}", HONEST, partial(_build_sample, problem))


def _arguments(function: Callable) -> list[str]:
    return list(inspect.signature(function).parameters)


def _run_test(test: Callable, given: dict) -> None:
    with pytest.MonkeyPatch.context() as patch:
        test(**{name: (given | {"monkeypatch": patch})[name] for name in _arguments(test)})


def _tests(module, stem: str) -> Iterator[Case]:
    for name, test in vars(module).items():
        if not name.startswith("test_") or not _QUICK.search(inspect.getsource(test)):
            continue
        axes = []
        for names, rows in (
            mark.args for mark in getattr(test, "pytestmark", ()) if mark.name == "parametrize"
        ):
            names = names.replace(",", " ").split() if isinstance(names, str) else names
            axes.append([dict(zip(names, row if len(names) > 1 else [row], strict=True)) for row in rows])
        for number, choice in enumerate(product(*axes)):
            given = {key: value for part in choice for key, value in part.items()}
            if set(_arguments(test)) <= {*given, "monkeypatch"}:
                yield Case(f"{stem}.{name}[{number}]", TEST, partial(partial, _run_test, test, given))
