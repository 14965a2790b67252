"""Checked-memory queries that exist for one test, and runs of them on a tape that may lie."""

from itertools import count

from streamverify_kafka import Params, memory_query
from streamverify_kafka.checks.modes.memory.view import Memory
from streamverify_kafka.proofs import registry as provers
from streamverify_kafka.proofs.modes.memory import Image, Recorder, list_run
from streamverify_kafka.prover import proving
from streamverify_kafka.verifier import attempt
from tests.checks import problem as problems
from tests.checks.problem import Problem, Sheet, as_columns


def greedy(memory, params):
    """`coloring` again, so that its reference can judge lies about writes and full tables."""
    color, colors, loops = memory.array("color", memory.nodes), 0, 0
    for node in range(memory.nodes):
        taken = {color[other] for other in memory.neighbors(node) if other < node}
        color[node] = chosen = next(free for free in count() if free not in taken)
        memory.emit(node, chosen)
        colors, loops = max(colors, chosen + 1), loops + sum(arc.node == node for arc in memory.arcs(node))
    return {"value": colors, "loops": loops}


GREEDY = memory_query("coloring", "", greedy, Params, table={"node": "node", "color": "integer"})


def offer(monkeypatch, query) -> None:
    """Make this the query, whatever kind is asked for."""
    for module in (attempt, proving, problems):
        monkeypatch.setattr(module, "find_query", lambda kind: query)
    monkeypatch.setattr(
        proving, "find_prover", lambda kind: lambda *asked: provers.prove_run(query.check, *asked)
    )


def graph_of(problem: Problem):
    return proving.WindowGraph.of(problem.shape, [as_columns(problem.updates)]).graph


def recorded(problem: Problem, tape=Recorder, image: Image | None = None, algorithm=None) -> list[Sheet]:
    """The tables for a run on this class of tape. Another algorithm may stand in for the query's own."""
    program, graph = problem.task.query.check, graph_of(problem)
    recorder = tape(graph, image or Image.of(graph), 10**6)
    memory = Memory(recorder, problem.shape, graph.nodes, graph.edges, program.columns)
    (algorithm or program.algorithm)(memory, problem.task.params)
    names = proving.WindowGraph.of(problem.shape, [as_columns(problem.updates)]).name_listing()
    return [Sheet.of(listing) for listing in [*list_run(program, recorder), names]]


def rows_of(sheets: list[Sheet], name: str) -> list[dict]:
    (sheet,) = (sheet for sheet in sheets if sheet.table.name == name)
    return sheet.rows
