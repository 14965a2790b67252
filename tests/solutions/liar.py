"""A question with a solution, and a prover that answers it with the proof of another solution."""

from dataclasses import dataclass, replace
from functools import cached_property

from streamverify_kafka.api.solutions import Attached, attach
from streamverify_kafka.checks.parts.solutions import SOLUTION
from streamverify_kafka.prover.proving import WindowGraph
from streamverify_kafka.verifier.attempt import Task
from streamverify_kafka.wire.messages import Question
from streamverify_kafka.wire.solution import COLUMNS
from tests.checks.problem import Problem, Sheet, as_columns


@dataclass
class Solved(Problem):
    rows: object = ()

    @cached_property
    def asked(self) -> Attached:
        return attach(Question(kind=self.kind, params=self.params), self.rows, self.shape)

    @cached_property
    def task(self) -> Task:
        return Task.of(self.asked.question, self.shape)

    def listings(self):
        window = WindowGraph.of(self.shape, [as_columns(self.updates)])
        return window.listings(self.kind, self.params, solution=list(self.asked.parts()))

    def own_rows(self) -> list[dict]:
        columns = [part.columns() for part in self.asked.parts()]
        each = (zip(*(part[name].tolist() for name in COLUMNS), strict=True) for part in columns)
        return [dict(zip(COLUMNS, row, strict=True)) for rows in each for row in rows]

    def passing_off(self, wrong: object) -> tuple["Solved", list[Sheet]]:
        """The question about `wrong`, and this one's proof with the rows of `wrong` listed in it."""
        asked, sheets = replace(self, rows=wrong), self.sheets()
        listed = sheet(sheets, SOLUTION)
        proved = {row["first"]: row["proved"] for row in listed.rows}
        listed.rows = [row | {"proved": proved.get(row["first"], 0)} for row in asked.own_rows()]
        return asked, sheets


def sheet(sheets: list[Sheet], table) -> Sheet:
    (found,) = (each for each in sheets if each.table is table)
    return found
