"""No line of a vector's file is passed over, or taken for an entry, by a silent guess."""

import pytest

from streamverify_kafka.errors import InputError
from streamverify_kafka.ingest.files import FileOptions, open_graph
from streamverify_kafka.wire.names import node_id
from tests.ingest.matrix_files import stated, totals


@pytest.fixture
def indices(tmp_path):
    def read(content, **options):
        (tmp_path / "v").write_text(content)
        graph = open_graph(tmp_path / "v", FileOptions(vectors=True, **options))
        return [index for block in graph.blocks() for index in block.updates.source.tolist()]

    return read


@pytest.fixture
def operand(tmp_path):
    def read(content):
        (tmp_path / "a").write_text("1,2,1\n")
        (tmp_path / "x").write_text(content)
        return {
            key: amount for key, amount in totals(tmp_path / "a", tmp_path / "x").items() if "A" not in key
        }

    return read


@pytest.mark.parametrize(
    ("content", "options", "names", "warning"),
    [
        ("sep=,\nindex\nann\n", {}, ["ann"], None),
        ("sep=;\nann;1\n;\nbob;2\n", {}, ["ann", "bob"], None),
        ("index\nNew York\nRome\n", {}, ["New York", "Rome"], None),
        ("ann\nbob,2\n", {"delimiter": "tab"}, ["ann", "bob,2"], None),
        ('ann\n"bob,2"\n', {}, ["ann", "bob,2"], None),
        ("Report\nindex,amount\nann,1\n", {"skip_lines": 1}, ["ann"], None),
        ("word\nthe\n", {}, ["word", "the"], "line 1: 'word' is read as an update"),
        ("word\nthe\n", {"header": False}, ["word", "the"], None),
        ("0,1\nann,5\n", {}, ["0", "ann"], "line 1: '0,1' is read as an update"),
        ("Report\nindex\nann\n", {}, ["Report", "index", "ann"], "line 2: 'index' is read as an update"),
        ('{"index": "a", "count": 5}\n', {}, ["a"], "line 1: 'count' is ignored"),
    ],
)
def test_indices(indices, caplog, content, options, names, warning):
    assert indices(content, **options) == [*map(node_id, names)]
    assert [warning in message for message in caplog.messages] == [True] * bool(warning)


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("ann\nbob,2\n", "line 2: 'bob,2' may be an index and an amount"),
        ("index\nNew York\n5 3\n", "line 3: '5 3' may be an index and an amount"),
        ("Report\nindex,amount\nann,1\n", "--skip-lines 1"),
        ('Report\n{"index":"a"}\n', "--skip-lines 1"),
        ('[{"index":"a"}]\n', "JSON array"),
        ("```\nann\n```\n", "Markdown"),
        ('ann\n""\n', "line 2: a node name is empty"),
    ],
)
def test_doubtful_indices(indices, content, said):
    with pytest.raises(InputError, match=said):
        indices(content)


@pytest.mark.parametrize(
    ("content", "entries", "warning"),
    [
        ("amount,\n4,\n1.5,\n", "x 1 4; x 2 1.5", None),
        ("a,1\nsep=b,2\n", "x a 1; x sep=b 2", None),
        ("feature,value\na,1\n", "x a 1", None),
        ("Saved\nname,amount\na,1\n", "x a 1", "line 1: 'Saved' is skipped as a title"),
    ],
)
def test_operands(operand, caplog, content, entries, warning):
    assert operand(content) == stated(entries)
    assert [warning in message for message in caplog.messages] == [True] * bool(warning)


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("x,NaN\n1,2\n", "line 1: the amount 'NaN'"),
        ("x,\n1,2\n2,3\n", "line 2: expected one number a line"),
        ("amount,Remarks\n4,checked\n1.5,checked\n", "line 1: the header is in doubt"),
    ],
)
def test_doubtful_operands(operand, content, said):
    with pytest.raises(InputError, match=said):
        operand(content)
