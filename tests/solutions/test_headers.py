"""No line of a solution is passed over, or taken for a row, by a silent guess."""

from pathlib import Path

import pytest

import streamverify_kafka as sv
from streamverify_kafka import check
from streamverify_kafka.ingest.files.solution import SolutionFile
from streamverify_kafka.wire.solution import Layout

JOBS = [("kim", "11"), ("lee", "12"), ("kim", "float")]
RIGHT, WRONG = "kim,float\nlee,12\n", "kim,float\nkim,11\nlee,12\n"


def first_names(tmp_path, content, layout, own=()):
    (tmp_path / "s").write_text(content)
    file = SolutionFile(tmp_path / "s", layout, 2, own)
    list(file.parts())  # a prover reads it a second time, which must not repeat a warning
    return [name for part in file.parts() for name in part.first]


@pytest.mark.parametrize(("content", "status"), [(RIGHT, 0), (WRONG, 1)])
def test_a_first_pair_of_text_names_counts(run, content, status):
    Path("jobs.csv").write_text("source,target\n" + "".join(f"{a},{b}\n" for a, b in JOBS))
    Path("s.csv").write_text(content)
    result = run("check jobs.csv max_matching --solution s.csv --json")
    assert (result.status, result.verdict["solution"]["rows"]) == (status, content.count("\n"))
    assert sv.check(JOBS, "max_matching", solution="s.csv").accepted == (status == 0)


def test_a_first_pair_of_text_names_counts_on_kafka(pipeline):
    run = pipeline(queries=[])
    with sv.Producer(run.config) as producer:
        producer.send(JOBS)
    run.start_both()
    file = run.folder / "s.csv"
    file.write_text(RIGHT)
    assert run.ask("max_matching", "--solution", file)["solution"]["rows"] == 2
    file.write_text(WRONG)
    with sv.Client(run.config) as client:
        assert "paired twice" in client.ask("max_matching", solution=file).reason.detail


@pytest.mark.parametrize(
    ("layout", "content", "names", "warning"),
    [
        (Layout.PAIRS, "kim,float\nlee,12\n", "kim lee", "line 1: 'kim,float' is read as a row"),
        (Layout.PAIRS, "kim,float\n1,2\n", "kim 1", "is read as a row"),
        (Layout.PAIRS, "kim,float,\n1,2,3\n", "kim 1", "is read as a row"),
        (Layout.PAIRS, "u,v\na,b\n", "u a", None),
        (Layout.PAIRS, "|,;\na,b\n,\n", "| a", None),
        (Layout.LABELS, "ann,red\nbob,1\ncyd,1\n", "ann bob cyd", "is read as a row"),
        (Layout.LABELS, "hub,red\n1,red\n", "hub 1", "is read as a row"),
        (Layout.DISTANCES, "hub,0\n1,2\n", "hub 1", None),
        (Layout.DISTANCES, "hub,inf\n1,2\n", "hub 1", None),
        (Layout.DISTANCES, "hub\n1,2\n", "hub 1", None),
        # Usual names.
        (Layout.PAIRS, "from,to\na,b\n", "a", None),
        (Layout.PAIRS, "u,v\n1,2\n", "1", None),
        (Layout.PAIRS, "worker,job\n1,2\n", "1", None),
        (Layout.PAIRS, "left,right\nann,2\n", "ann", None),
        (Layout.PAIRS, "node1,node2\n1,2\n", "1", None),
        (Layout.PAIRS, "start,end,weight\nstart,b,1\n", "start", None),
        (Layout.LABELS, "vertex,community\na,b\n", "a", None),
        (Layout.LABELS, "node,label\nnode1,x\n", "node1", None),
        (Layout.FLOWS, "# by hand, today\nfrom,to,flow\nfrom,to,1\n", "from", None),
        # Guesses.
        (Layout.LABELS, "node,Gruppe\n1,1\n", "1", "is taken for a header"),
        (Layout.DISTANCES, "Knoten,Abstand\na,0\n", "a", "is taken for a header"),
        (Layout.FLOWS, "i,j,x\n1,2,3\n", "1", "is taken for a header"),
        (Layout.PAIRS, "start,end\na,b\n", "a", "is taken for a header"),
        (Layout.PAIRS, "source,target\nsource,b\n", "source", "is taken for a header"),
        (Layout.PAIRS, "source,target\nsource,target\n", "source", "is taken for a header"),
        (Layout.HOPS, "b\nnode,hops\na,0\n", "a", "line 1: 'b' is skipped as a title"),
        (Layout.LABELS, "a,1\n# b,1\n# c,1\n", "a", "line 2: '# b,1' is skipped as a comment"),
        (Layout.HOPS, "a 0\n% 1\n", "a", "is skipped as a comment"),
    ],
)
def test_a_guess_is_announced_once(tmp_path, caplog, layout, content, names, warning):
    assert first_names(tmp_path, content, layout) == names.split()
    assert [warning in message for message in caplog.messages] == [True] * bool(warning)


@pytest.mark.parametrize(
    ("layout", "content", "said"),
    [
        *[
            (Layout.DISTANCES, f"ann,{value}\nbob,1\n", "line 1: .* is not a finite")
            for value in ("NaN", "n/a", "None", "unreachable", "-", "-inf", "#DIV/0!", "about 0", "\uff10")
        ],
        (Layout.HOPS, "b,far\na,0\n", "line 1: 'far' is not a finite"),
        (Layout.HOPS, "ann,far\nann,0\n", "line 1: 'far' is not a finite"),
        (Layout.FLOWS, "ann,bob,NULL\n1,2,3\n", "line 1: 'NULL' is not a finite"),
        (Layout.FLOWS, "ann,bob,\n1,2,3\n", "line 1: '' is not a finite"),
        (Layout.PAIRS, "node1,node2\nnode3,node4\n", "line 1: .* may be a header or a row"),
        (Layout.PAIRS, "start,end\nstart,b\n", "may be a header or a row"),
        (Layout.LABELS, "id,group\nann,group\n", "may be a header or a row"),
        (Layout.LABELS, "Details,Values\nnode,label\na,1\n", "line 2: this looks like a header"),
        (Layout.HOPS, "```csv\na,0\n```\n", "Markdown"),
    ],
)
def test_a_doubtful_first_row_is_refused(tmp_path, layout, content, said):
    with pytest.raises(sv.InputError, match=said):
        first_names(tmp_path, content, layout)


def test_the_advised_header_settles_the_doubt(tmp_path, caplog):
    content = "source,target\nnode1,node2\nnode3,node4\n"
    assert first_names(tmp_path, content, Layout.PAIRS) == ["node1", "node3"]
    assert not caplog.messages


def test_a_guess_about_a_solution_is_a_warning_in_the_verdict(tmp_path):
    path = tmp_path / "hops.csv"
    for header, codes in ("Knoten,Abstand", ["ambiguous_file"]), ("node,hops", []):
        path.write_text(f"{header}\n1,0\n2,1\n")
        verdict = check([(1, 2)], "bfs", {"source": 1}, solution=path)
        assert (verdict.verdict, [each.code for each in verdict.warnings]) == ("accept", codes)
