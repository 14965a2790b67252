"""Strong components and diameters of public graphs, against the figures published for them."""

import pytest

FIGURES = {
    "Wiki-Vote.txt.gz strong_components": {"value": 5816, "largest": 1300},
    "email-Eu-core.txt strong_components": {"value": 203, "largest": 803},
    "CollegeMsg.txt.gz strong_components --columns source,target,time": {"value": 601, "largest": 1294},
    "soc-sign-bitcoinotc.csv.gz strong_components --columns source,target,weight,time": {"value": 1144},
    "facebook_combined.txt.gz diameter --undirected": {"value": 8},
    "Wiki-Vote.txt.gz diameter --undirected": {"value": 7},
    "CA-GrQc.txt.gz diameter --undirected --skip-lines 1": {"value": 17},
    "email-Eu-core.txt diameter --undirected": {"value": 7},
    "facebook_combined.txt.gz dfs --undirected --source 0": {"value": 4039},
}


@pytest.mark.parametrize(("words", "figures"), FIGURES.items(), ids=FIGURES)
def test_published_figures(run, datasets, words, figures):
    name, *rest = words.split()
    answer = run("check --json", datasets / "graphs" / name, *rest).answer
    assert {field: answer[field] for field in figures} == figures


def test_all_pairs_as_a_table(run, roads, tmp_path):
    assert run("check --json --table out.csv", roads, "all_pairs").answer["value"] == 4
    header, *lines = (tmp_path / "out.csv").read_text().splitlines()
    assert (header, sorted(lines)) == ("source,target,distance", ["a,b,1.5", "a,c,3.5", "b,c,2", "x,y,0.25"])
