"""Each folder of records in tests/cases gives its right graph, and its right verdict."""

from decimal import Decimal

import pytest

from streamverify_kafka.config import Config
from tests.cases import RECORDS, keys_of, settings_of, values_of
from tests.ingest.graphs import graph, live_edges, read_keyed
from tests.verifier.test_warnings import judged, world_of
from tests.verifier.world import World

GRAPHS = {
    "null-foreign-key": {(3, 1, 1), (4, 2, 1)},
    "row-as-text": {("ann", "bob", 2)},
    "mixed-events": {("ann", "bob", 5)},
    "many-in-one": {("ann", "bob", 1), ("bob", "cyd", 2)},
    "two-part-names": {("north/7", "south/7", 1)},
    "two-id-spaces": {("user:1", "item:2", 1), ("user:2", "item:1", 1)},
    "mixed-case-addresses": {("0xa1b2", "0xc3d4", 1), ("0xc3d4", "0xa1b2", 1)},
    "amounts-in-wei": {("ann", "bob", 31), ("bob", "cyd", Decimal("0.25"))},
}
KEYED = {"upserts": [("ann", "bob", 7), ("bob", "cyd", 1)], "delete-by-key": [("ann", "bob", 8)]}
WARNED = {"wrong-field-names": "skipped", "weight-in-capitals": "unweighted", "empty-envelope": "skipped"}


def test_no_case_is_forgotten():
    assert {*GRAPHS, *KEYED, *WARNED} == {folder.name for folder in RECORDS.iterdir()}


@pytest.mark.parametrize("case", GRAPHS)
def test_the_graph(case):
    assert graph(*values_of(case), **settings_of(case)) == GRAPHS[case]


@pytest.mark.parametrize("case", KEYED)
def test_the_keyed_graph(case):
    batch, rows = read_keyed(zip(keys_of(case), values_of(case), strict=True), **settings_of(case))
    assert (live_edges(batch, rows), batch.bad) == (KEYED[case], [])


@pytest.mark.parametrize("case", [*GRAPHS, *WARNED])
def test_the_verdict(case):
    world = world_of(settings_of(case))
    assert list(judged(world, *values_of(case))["forest"]) == ([WARNED[case]] if case in WARNED else [])
    assert world.verdicts[-1].window.filtered == (2 if case == "mixed-events" else 0)


def test_a_configured_query_may_name_its_nodes_in_any_case():
    query = {"name": "far", "kind": "shortest_path", "source": "0XA1B2", "target": "0xC3D4"}
    config = {"name": "graph", "kafka": {"bootstrap.servers": "unused"}, "window": {"every": "1s"}}
    case = "mixed-case-addresses"
    world = World(Config.model_validate(config | {"input": settings_of(case), "queries": [query]}))
    judged(world, *values_of(case))
    assert world.verdicts[-1].answer["path"] == ["0xa1b2", "0xc3d4"]
