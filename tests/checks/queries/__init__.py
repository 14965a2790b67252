"""What each query must answer, by networkx or brute force. One module for each kind, of that name, with:

- `confirm(truth, params, answer, table)`, which asserts that the query's own fields and the rows of its
  full table are right. The fields that all queries share are already checked and taken out.
- `SAMPLES`: tiny problems that between them use every certificate and every full table.
- Optionally `random_params(random, names)`, if the query takes more than a source and a target.
- Optionally `may_decline(truth, params)`, if some graphs are beyond the prover.
- For a matrix kind, `random_problem(random)`.

And optionally, for a kind with a short form:

- `confirm_short`, like `confirm`, if that form is approximate and so need not agree with the replay.
- `allows_short(problem)`, if it needs more of a stream than `nodes`, small weights and counts of 0 or 1.
- `SHORT_SAMPLES`: tiny problems with `proof="short"` to corrupt, in place of random ones.

And optionally, for a kind with a tradeoff form:

- `allows_tradeoff(problem)`, if some streams fall back to a replay; `refuses_tradeoff`, if some could wrap.
- `TRADEOFF_SAMPLES`: tiny problems to corrupt, if `SAMPLES` would fall back.
"""

from importlib import import_module
from types import ModuleType

from tests.checks.problem import Problem


def reference(kind: str) -> ModuleType:
    return import_module(f"{__name__}.{kind}")


def confirm(problem: Problem, answer: dict, table: list[tuple] | None, mode: str = "replay") -> None:
    """Assert that every field of the answer, and every row of its full table, is true."""
    truth = problem.truth
    assert {name: answer[name] for name in truth.facts} == truth.facts
    own = {name: value for name, value in answer.items() if name not in (*truth.facts, "table", "truncated")}
    module = reference(problem.kind)
    check = getattr(module, "confirm_short", module.confirm) if mode == "short" else module.confirm
    check(truth, problem.task.params, own, table)
