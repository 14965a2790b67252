from dataclasses import replace

from streamverify_kafka.verifier import attempt
from streamverify_kafka.wire.rejection import Code
from tests.checks.lies import abuse
from tests.checks.problem import UNDIRECTED, Problem


@abuse("the proof is over the size limit")
def one_byte_too_many():
    problem = Problem("components", [(1, 2)])
    chunks = problem.chunks()
    problem.task = replace(problem.task, max_proof_size=sum(map(len, chunks)) - 1)
    return problem, chunks


@abuse("the proof unpacks to more rows than the size limit allows", Code.INVALID_QUERY)
def few_bytes_for_many_pairs(monkeypatch):
    monkeypatch.setattr(attempt, "FREE_ROWS", 0)
    problem = Problem("all_pairs", [(0, leaf) for leaf in range(1, 100)], shape=UNDIRECTED)
    chunks = problem.chunks()
    problem.task = replace(problem.task, max_proof_size=sum(map(len, chunks)))
    return problem, chunks
