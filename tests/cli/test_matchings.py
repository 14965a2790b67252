"""Matchings through the command, against the figures published with GLPK's example."""

import pytest


@pytest.mark.parametrize(("kind", "value"), [("max_weight_matching", 180), ("max_matching", 7)])
def test_published_figures(run, datasets, kind, value):
    assert run("check --json", datasets / "flow" / "sample.asn", kind).answer["value"] == value


def test_the_matched_edges_as_a_table(run, roads, tmp_path):
    assert run("check --json --table out.csv", roads, "max_weight_matching").answer["value"] == 4.25
    header, *lines = (tmp_path / "out.csv").read_text().splitlines()
    assert (header, sorted(lines)) == ("source,target,weight", ["a,c,4", "x,y,0.25"])
