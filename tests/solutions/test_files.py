"""`--solution` through the commands, and the ways in which a solution can be written."""

import gzip
from pathlib import Path

import networkx as nx
import pytest

import streamverify_kafka as sv

PATHS = "check roads.csv shortest_paths --source a --solution s.csv"
RIGHT = "a,0\nb,1.5\nc,3.5\n"


def write(content: str | bytes, name: str = "s.csv") -> None:
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())


@pytest.mark.parametrize(("example", "source"), [("directed", 1), ("undirected", 2)])
@pytest.mark.parametrize(
    ("kind", "output"), [("bfs", "BFS"), ("shortest_paths", "SSSP"), ("components", "WCC")]
)
def test_graphalytics_outputs_pass_and_fail_with_any_one_value_changed(
    run, datasets, example, source, kind, output
):
    folder = datasets / "graphalytics"
    flags = ["--undirected"] * (example == "undirected") + ["--source", source] * (kind != "components")
    words = ["check --json", folder / f"example-{example}.e", kind, *flags, "--solution"]
    published = folder / f"example-{example}-{output}"
    rows = [line.split() for line in published.read_text().splitlines()]
    verdict = run(*words, published).verdict
    assert (verdict["verdict"], verdict["solution"]["rows"]) == ("accept", len(rows))
    assert verdict["solution"]["rounded"] == (output == "SSSP")
    for changed, _ in rows:
        write("".join(f"{node} {77 if node == changed else value}\n" for node, value in rows))
        result = run(*words, "s.csv")
        assert result.status == 1 and f'"{changed}"' in result.verdict["reason"]["detail"]


@pytest.mark.parametrize(
    "content",
    [
        RIGHT,
        RIGHT + "x,Infinity\ny,9223372036854775807\n",
        "x\ny,\n" + RIGHT,
        "# from elsewhere\nx\na 0\nb\t1.5\nc 3.5e0\ny inf",
        ",distance,vertex,parent\n0,0,a,\n1,1.5,b,a\n2,3.5,c,b\n",
        "Shortest routes\n\nNode;Distance\r\na;0\r\nb;1,5\r\nc;3,5\r\n;\r\n".encode("utf-16"),
        "Knoten,Abstand\n" + RIGHT,
        gzip.compress(RIGHT.encode(), mtime=0),
    ],
)
def test_spellings_of_the_right_distances(run, roads, content):
    write(content)
    assert run(PATHS).status == 0


def test_residue_is_rounded_and_reported(run, roads):
    write("a,1e-17\nb,1.5\nc,3.4999999999999996\n")
    assert "s.csv, 3 rows, 2 values rounded" in run(PATHS).out


@pytest.mark.parametrize(
    ("kind", "content", "pointer"),
    [
        ("shortest_paths", "a,0\nb,1.5\nc,4\n", 'node "c" is at distance 3.5, but row 3 says 4'),
        ("shortest_paths", "a,0\nb,1.5\nc,3.501\n", "row 3 has a number with more decimals"),
        ("shortest_paths", "a,0\nb,1.5\n", 'node "c" is at distance 3.5, but it has no row'),
        ("shortest_paths", "", "but it has no row"),
        ("shortest_paths", RIGHT + "x,0\n", 'node "x" cannot be reached, but row 4 says 0'),
        ("shortest_paths", RIGHT + "q,inf\n", 'row 4 has "q", which is not a node'),
        ("shortest_paths", RIGHT + "b,1.5\n", 'node "b" is repeated, in rows 2 and 4'),
        ("bfs", "a,0\nb,1\nc,1.2\n", 'node "c" is at distance 1, but row 3 has a number'),
        ("components", "a,p\nb,p\nc,p\nx,q\ny,r\n", 'the edge "x" -> "y" lies within one component'),
        ("components", "a,p\nb,p\nc,p\nx,p\ny,p\n", 'share the label "p", but are in different'),
        ("components", "a,p\nb,p\nc,p\nx,q\n", 'node "y" has no row'),
    ],
)
def test_a_wrong_solution_is_pointed_at(run, roads, kind, content, pointer):
    write(content)
    result = run(f"check roads.csv {kind} --solution s.csv" + " --source a" * (kind != "components"))
    assert result.status == 1
    assert "prover_declined: the solution is wrong, says the prover" in result.out and pointer in result.out


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("a,0\nb,far\nc,1\n", "s.csv, line 2: 'far' is not a finite decimal number"),
        ("a,0\nb,NaN\n", "line 2: 'NaN' is not"),
        ("a,0\nb,1e40\n", "line 2: 1e40 is out of range"),
        ("a,0\nb,1,2\n", "line 2: found 3 fields"),
        ("a,0\n,1\n", "line 2: a node name is empty"),
        ('a,0\n"b,1\n', "line 2: a quote is not closed"),
        (b"a,0\n\xe9,1\n", "line 2: this is not utf-8 text; save the file as UTF-8"),
        (b"PK\x03\x04", "zip archive"),
        (None, "s.csv: cannot be read"),
    ],
)
def test_a_bad_file_gets_one_line(run, roads, content, said):
    if content is not None:
        write(content)
    result = run(PATHS)
    assert (result.status, result.out) == (2, "")
    assert said in result.err.splitlines()[-1] and len(result.err.splitlines()) == 2


def test_usage_mistakes(run, roads):
    write(RIGHT)
    refused = run("check roads.csv dag --solution s.csv")
    assert refused.status == 2 and "dag takes no solution" in refused.err
    assert run(PATHS + " --table s.csv").status == 2
    assert Path("s.csv").read_text() == RIGHT


@pytest.mark.parametrize(
    "query",
    [
        "components",
        "bfs --source =a",
        "shortest_paths --source =a",
        "max_matching",
        "max_weight_matching",
        "max_flow --source =a --target -5",
    ],
)
def test_our_own_table_is_a_solution(run, query):
    names = ["=a", "'b", "# c", '"d,e"', "-5", '"f\ng\\n"', "7", "007", "node", "\u202eh", "'-6"]
    write("source,target,weight\nx,y,1\n" + "".join(f"=a,{name},0.25\n" for name in names), "g.csv")
    made = run(f"check g.csv {query} --json --table t.csv")
    assert run(f"check g.csv {query} --json --solution t.csv").answer == made.answer


def test_a_proof_is_only_of_its_own_solution(run, roads):
    write(RIGHT, "right.csv")
    write(RIGHT.replace("3.5", "4"), "wrong.csv")
    asked = "roads.csv shortest_paths --source a --json"
    assert run(f"prove {asked} --solution right.csv -o right.proof").status == 0
    accepted = run(f"verify {asked} --solution right.csv --annotation right.proof")
    swapped = run(f"verify {asked} --solution wrong.csv --annotation right.proof")
    assert (accepted.status, swapped.status) == (0, 1)
    assert swapped.verdict["reason"]["detail"] == "the proof is about other rows than the solution's"
    assert accepted.verdict["solution"]["digest"] != swapped.verdict["solution"]["digest"]

    assert run(f"prove {asked} -o plain.proof").status == 0
    assert run(f"verify {asked} --solution wrong.csv --annotation plain.proof").status == 1

    disputed = run(f"prove {asked} --solution wrong.csv -o wrong.proof")
    assert disputed.status == 1 and 'The prover says: node "c"' in disputed.err
    verdict = run(f"verify {asked} --solution wrong.csv --annotation wrong.proof").verdict
    assert verdict["reason"]["code"] == "prover_declined"


def test_the_python_api(tmp_path):
    edges = [("a", "b", 0.1), ("b", "c", 0.2), ("x", "a", 1)]
    graph, asked = nx.DiGraph(), (edges, "shortest_paths", {"source": "a"})
    graph.add_weighted_edges_from(edges)
    distances = nx.single_source_dijkstra_path_length(graph, "a") | {"x": float("inf")}
    proof = sv.prove(*asked, solution=distances)
    verdict = sv.verify(*asked, solution=iter(distances.items()), annotation=proof)
    assert (verdict.accepted, verdict.solution.rows, verdict.solution.rounded) == (True, 4, 1)
    assert len(sv.read_table(verdict, proof)) == 3
    assert not sv.verify(*asked, solution=distances | {"c": 0.4}, annotation=proof).accepted
    assert not sv.check(*asked, solution={}).accepted
    (tmp_path / "s").write_text("a 0\nb 0.1\nc 0.3\n")
    assert sv.check(*asked, solution=tmp_path / "s").accepted
    for bad in (5, ["ab"], [("a", 0, 1)], [(1.5, 0)], {"a": float("nan")}, {"a": True}):
        with pytest.raises(sv.InputError, match="solution"):
            sv.check(*asked, solution=bad)


NETWORK = "p max 4 5\nn 1 s\nn 4 t\na 1 2 2\na 1 2 1\na 2 4 2\na 2 3 1\na 3 4 5\n"
FLOW = "f 1 2 1\nf 1 2 2\nf 2 4 2\nf 2 3 1\nf 3 4 1\n"


@pytest.mark.parametrize(
    ("content", "status", "said"),
    [
        ("c by another solver\ns 3\n" + FLOW, 0, "ACCEPT"),
        ("to,from,flow\n2,1,3.0000000000000004\n4,2,2\n3,2,1\n4,3,1\n", 0, "1 value rounded"),
        ("s 4\n" + FLOW, 1, "claim_mismatch"),
        ("f 1 2 2\nf 2 4 2\n", 1, 'not optimal: more can be sent by way of "1", "2", "3", "4"'),
        (FLOW + "f 1 2 1\n", 1, 'the edge "1" -> "2" carries 4, over its capacity of 3'),
        (FLOW + "f 3 4 1\n", 1, 'node "3" takes in 1 less than it passes on'),
        (FLOW + "f 4 1 0\n", 1, 'row 6 has "4" -> "1", which is not an edge'),
        # These add up to 2^64 more than the right flow.
        (FLOW + f"f 1 2 {2**61}\n" * 8, 1, f"carries {2**64 + 3}"),
        (FLOW + "f 3 4 0.5\n", 2, "line 6: the flow 0.5 has more than the graph's 0 decimals"),
        (FLOW + "f 3 4\n", 2, "line 6: expected 'f FROM TO FLOW'"),
        ("s 3\ns 4\n" + FLOW, 2, "line 2: expected"),
    ],
)
def test_flows(run, content, status, said):
    write(NETWORK, "g.max")
    write(content)
    result = run("check g.max max_flow --solution s.csv")
    assert result.status == status and said in result.out + result.err


@pytest.mark.parametrize(
    ("kind", "content", "status", "said"),
    [
        ("max_matching", "x,b\ny,a\n", 0, "ACCEPT"),
        ("max_matching", "a,x\n", 1, "feasible but not optimal: a better one takes the edge"),
        ("max_matching", "a,x\nb,y\nx,a\n", 1, "is paired twice, in rows 1 and 3"),
        ("max_weight_matching", "a,x,1\nb,y,9\n", 0, "ACCEPT"),
        ("max_weight_matching", "a,x,1\nb,y,8\n", 1, '"b" -> "y" weighs 9, which row 2 does not say'),
        ("assignment", "source,target\na,y\nb,x\n", 0, "ACCEPT"),
        ("assignment", "a,x\nb,y\n", 1, "and 1 more, and drops the edge"),
        ("assignment", "a,y\n", 1, 'the source "b" has no partner'),
        ("assignment", "y,a\nb,x\n", 1, '"y" -> "a", which is not an edge'),
    ],
)
def test_pairs(run, kind, content, status, said):
    write("source,target,weight\na,x,1\na,y,2\nb,x,3\nb,y,9\n", "g.csv")
    write(content)
    result = run(f"check g.csv {kind} --solution s.csv")
    assert result.status == status and said in result.out
