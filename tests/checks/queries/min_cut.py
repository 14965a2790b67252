from collections import Counter
from dataclasses import replace

import networkx as nx

from tests.checks.queries import max_flow

SAMPLES = [replace(problem, kind="min_cut") for problem in max_flow.SAMPLES]

random_params, may_decline = max_flow.random_params, max_flow.may_decline


def confirm(truth, params, answer, table):
    if (value := max_flow.confirm_value(truth, params, answer, table)) is None:
        return
    assert sum(capacity for *_, capacity in table) == value
    arcs = Counter((*edge[:2], max_flow.capacity(truth, edge)) for edge in truth.edges if edge.weight)
    if not truth.shape.directed:
        arcs += Counter({(target, source, held): times for (source, target, held), times in arcs.items()})
    assert Counter(table) <= arcs
    rest = nx.DiGraph([arc[:2] for arc in arcs - Counter(table)])
    rest.add_nodes_from([params.source, params.target])
    assert not nx.has_path(rest, params.source, params.target)
