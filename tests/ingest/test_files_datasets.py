"""Public graphs, against the sizes that their sources publish."""

import numpy as np
import pytest

from streamverify_kafka.errors import InputError
from streamverify_kafka.ingest.files import FileOptions, open_graph


@pytest.mark.parametrize(
    ("name", "options", "nodes", "edges"),
    [
        ("graphs/soc-sign-bitcoinotc.csv.gz", {}, 5881, 35592),
        ("graphs/CollegeMsg.txt.gz", {"columns": "source,target,time"}, 1899, 59835),
        ("graphs/facebook_combined.txt.gz", {}, 4039, 88234),
        ("graphs/Wiki-Vote.txt.gz", {}, 7115, 103689),
        ("graphs/email-Eu-core.txt", {}, 1005, 25571),
        ("graphs/CA-GrQc.txt.gz", {"skip_lines": 1}, 5242, 28980),
        ("graphs/rome99.gr", {}, 3353 - 17, 4444),
        ("graphs/asoiaf-all-edges.csv", {}, 796, 2823),
        ("graphalytics/example-directed.e", {}, 10, 17),
        ("graphalytics/example-undirected.e", {}, 9, 12),
        ("flow/sample.max", {}, 9, 14),
        ("flow/sample.asn", {}, 17, 22),
        ("flow/max_flow.dat", {}, 8, 20),
        ("flow/ak-4102.max.gz", {}, 16414, 24619),
    ],
)
def test_sizes(datasets, name, options, nodes, edges):
    updates = [block.updates for block in open_graph(datasets / name, FileOptions(**options)).blocks()]
    assert sum(map(len, updates)) == edges
    assert len(np.unique(np.concatenate([end for u in updates for end in (u.source, u.target)]))) == nodes


@pytest.mark.parametrize(
    ("name", "ends"),
    [("sample.max", ("1", "9")), ("max_flow.dat", ("1", "8")), ("ak-4102.max.gz", ("1", "2"))],
)
def test_a_flow_problem_names_its_ends(datasets, name, ends):
    graph = open_graph(datasets / "flow" / name)
    assert (graph.source, graph.target) == ends


def test_ratings_and_times(datasets):
    options = FileOptions(columns="source,target,weight,time")
    blocks = list(open_graph(datasets / "graphs/soc-sign-bitcoinotc.csv.gz", options).blocks(with_times=True))
    weights = np.concatenate([block.updates.weight for block in blocks])
    times = np.concatenate([block.times for block in blocks])
    assert (weights.min(), weights.max()) == (-10, 10)
    assert (np.diff(times) >= 0).all()


@pytest.mark.parametrize(
    ("pattern", "message"),
    [
        ("graphs/CA-GrQc.txt.gz", "--skip-lines 1"),
        ("flow/max_flow.expected", "line 1"),
        ("lp/*", "MPS"),
        ("qp/*", "QPS"),
    ],
)
def test_refusals(datasets, pattern, message):
    paths = list(datasets.glob(pattern))
    assert paths
    for path in paths:
        with pytest.raises(InputError, match=message):
            list(open_graph(path).blocks())
