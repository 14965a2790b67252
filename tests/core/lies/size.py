from dataclasses import replace

from tests.core.lies import abuse
from tests.core.problem import Problem


@abuse("the proof is over the size limit")
def one_byte_too_many():
    problem = Problem("components", [(1, 2)])
    chunks = problem.chunks()
    problem.task = replace(problem.task, max_proof_size=sum(map(len, chunks)) - 1)
    return problem, chunks
