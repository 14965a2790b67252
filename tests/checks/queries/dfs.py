from tests.checks.problem import UNDIRECTED, Problem

SAMPLES = [
    Problem("dfs", [(2, 1), (1, 3), (2, 3), (4, 3)], {"source": 2}),
    Problem("dfs", [(2, 1)], {"source": 2}, UNDIRECTED),
]


def confirm(truth, params, answer, table):
    """Run a depth-first search that takes neighbours in the table's order. It must write that table."""
    reached = truth.reachable(params.source)
    assert answer == {"value": len(reached), "missing": truth.missing(params.source)}
    entered = {node: entry for node, _, entry, _ in table}
    assert entered.keys() == reached
    visits, ticks = {}, iter(range(2 * len(reached)))

    def visit(node, parent):
        visits[node] = [parent, next(ticks)]
        for after in sorted(truth.arcs[node], key=entered.get):
            if after not in visits:
                visit(after, node)
        visits[node].append(next(ticks))

    if reached:
        visit(params.source, params.source)
    assert table == [(node, *row) for node, row in truth.in_id_order(visits)]
