"""A maximum flow by OR-Tools. scipy's solver wraps capacities at 32 bits."""

from functools import partial

import numpy as np
from ortools.graph.python.max_flow import SimpleMaxFlow

from streamverify_kafka.algebra.columns import Column, Ints
from streamverify_kafka.solvers import Unsolved

_LOW_BITS = 31


def maximum_flow(tail: Column, head: Column, source: int, target: int, along: Ints, against: Ints) -> Ints:
    """The flow along each edge, given its room in both directions."""
    push = partial(_push, tail, head, source, target)
    try:
        return push(along, against)
    except Unsolved:
        # The value passes 64 bits. That of the high bits alone does not, and nor does what they leave over.
        flow = push(along >> _LOW_BITS, against >> _LOW_BITS) << _LOW_BITS
        return flow + push(along - flow, against + flow)


def _push(tail: Column, head: Column, source: int, target: int, along: Ints, against: Ints) -> Ints:
    solver = SimpleMaxFlow()
    forward, backward = np.flatnonzero(along), np.flatnonzero(against)
    solver.add_arcs_with_capacity(tail[forward], head[forward], along[forward])
    solver.add_arcs_with_capacity(head[backward], tail[backward], against[backward])
    flow = np.zeros(len(tail), np.int64)
    if max(source, target) >= solver.num_nodes():  # it would report success, but have no flows to read
        return flow
    if (status := solver.solve(source, target)) != solver.OPTIMAL:
        raise Unsolved(f"OR-Tools found no maximum flow: {status.name}")
    found = solver.flows(np.arange(solver.num_arcs(), dtype=np.int32))
    flow[forward] = found[: len(forward)]
    flow[backward] -= found[len(forward) :]
    return flow
