"""The same small graph, saved in many ways, gives the same updates or a message that names the cause."""

import codecs
import gzip
import os
import subprocess
import sys
import threading
import tracemalloc
from fractions import Fraction
from hashlib import blake2b

import pytest

from streamverify_kafka.errors import InputError
from streamverify_kafka.ingest.files import FileOptions, open_graph, text

CSV = "source,target,weight\nZoë,7,2.5\n7,007,-1\n007,Zoë,30\n"
BODY = CSV.partition("\n")[2]
EDGES = [("Zoë", 7, Fraction(5, 2), 1), (7, "007", -1, 1), ("007", "Zoë", 30, 1)]
JSON = """{"source": "Zo\\u00eb", "target": 7, "weight": 2.5, "note": {"weight": 9}}

{"dst": "007", "src": "7", "weight": "-1"}
{"From": "007", "To": "Zoë", "weight": 3e1, "op": "insert", "time": null}"""


def text_id(name):
    return int.from_bytes(blake2b(name.encode(), digest_size=32).digest()[:8], "little") | 2**63


def edges(graph):
    found = []
    for block in graph.blocks():
        updates = block.updates
        names = {text_id(name): name for name in updates.mentions}
        columns = (updates.source, updates.target, updates.weight, updates.delta)
        for source, target, weight, delta in zip(*(column.tolist() for column in columns), strict=True):
            exact = Fraction(weight, 10**graph.shape.weight_decimals)
            found.append((names.get(source, source), names.get(target, target), exact, delta))
    return found


@pytest.fixture
def saved(tmp_path):
    def save(content, **options):
        path = tmp_path / "graph"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return open_graph(path, FileOptions(**options))

    return save


SAVED_AS = {
    "csv": (CSV, {}),
    "no header": (BODY, {}),
    "no final newline": (CSV[:-1], {}),
    "crlf": (CSV.replace("\n", "\r\n"), {}),
    "bare cr": (CSV.replace("\n", "\r"), {}),
    "tabs": (CSV.replace(",", "\t"), {}),
    "padded with blanks": (CSV.replace(",", " \t "), {"delimiter": "space"}),
    "spaces": (BODY.replace(",", "  "), {}),
    "spaces after commas": (CSV.replace(",", ", "), {}),
    "semicolons and decimal commas": (CSV.replace(",", ";").replace(".", ","), {}),
    "excel's hint": ("sep=;\n" + BODY.replace(",", ";"), {}),
    "a delimiter of its own": (CSV.replace(",", ":"), {"delimiter": ":"}),
    "snap": ("# A graph\n# FromNodeId\tToNodeId\n" + BODY.replace(",", "\t"), {}),
    "konect": ("% asym signed\n% 3 3 3\n" + BODY.replace(",", " "), {}),
    "comments between rows": (CSV.replace("\n", "\n# a,b,1\n#no edge\n"), {}),
    "title": ("Payments, May\n,,\n" + CSV, {}),
    "title with from and to": ("From A to B\n" + CSV.replace(",", " "), {}),
    "skipped title": ("Payments\n" + BODY, {"skip_lines": 1}),
    "capitals": ("SOURCE,Target,WeighT\n" + BODY, {}),
    "from and to": ("from,to,cost\n" + BODY, {}),
    "src and dst": ("src,dst,w\n" + BODY, {}),
    "u and v": ("u,v,weight\n" + BODY, {}),
    "unknown header": ("payer,payee,euros\n" + BODY, {"header": True}),
    "unknown header and columns": ("payer,payee,euros\n" + BODY, {"columns": "source,target,weight"}),
    "reordered": (",weight,to,from\n0,2.5,7,Zoë\n1,-1,007,7\n2,30,Zoë,007\n", {}),
    "commented header": ("# target source weight\n7 Zoë 2.5\n007 7 -1\nZoë 007 30\n", {}),
    "ragged, and allowed": (BODY.replace("-1", "-1,x,y"), {"columns": "source,target,weight,..."}),
    "quoted": ('"' + CSV[:-1].replace(",", '","').replace("\n", '"\n"') + '"', {}),
    "empty rows": (CSV.replace("\n", "\n\n,,\n  \n"), {}),
    "trailing delimiters": (CSV.replace("\n", ",,\n"), {}),
    "utf-8 mark": (codecs.BOM_UTF8 + CSV.encode(), {}),
    "utf-16": (CSV.replace("\n", "\r\n").encode("utf-16"), {}),
    "utf-16 without a mark": (CSV.encode("utf-16-be"), {}),
    "utf-32": (CSV.encode("utf-32"), {}),
    "code page": (CSV.encode("cp1252"), {"encoding": "cp1252"}),
    "gzip": (gzip.compress(CSV.encode("utf-16"), mtime=0), {}),
    "json lines": (JSON, {}),
}


@pytest.mark.parametrize("chunk_bytes", [5, text.CHUNK_BYTES])
@pytest.mark.parametrize("way", SAVED_AS)
def test_the_same_graph_however_it_is_saved(saved, monkeypatch, way, chunk_bytes):
    monkeypatch.setattr(text, "CHUNK_BYTES", chunk_bytes)
    content, options = SAVED_AS[way]
    graph = saved(content, **options)
    assert edges(graph) == EDGES
    assert (graph.shape.weight_decimals, graph.shape.directed) == (1, True)


REFUSED = [
    (CSV.encode("cp1252"), {}, "line 2: .*--encoding cp1252"),
    (b"1,2\n3,\x81\n", {"encoding": "cp1252"}, "line 2: .*--encoding"),
    ("payer,payee\n1,2\n2,3\n", {}, "line 1: .*--header.*--no-header"),
    ("payer,payee,\n1,2,\n", {}, "line 1: .*looks like a header"),
    ("payer,payee,2024\n1,2,3\n", {}, "line 1: .*does not name a source"),
    ("weight,a,b\n1,2,3\n", {"header": True}, "line 1: .*--columns"),
    ("u,v\nv,w\n", {}, "line 1: .*--header or --no-header"),
    ("a,b\nfrom,to\nc,d\n", {}, "line 1: .*--skip-lines 1.*--no-header"),
    ("source,target,euros\n1,2,3\n", {}, "line 1: .*--columns source,target,weight"),
    ("source,target,cost,capacity\n1,2,3,4\n", {}, "line 1: both .*--columns"),
    ("source,target\na,b\nsource,target\n", {}, "line 3: the header is repeated"),
    ("a,b\n#c,d\n", {}, "line 2: .*--comments"),
    ("#a,#b\n#c,#d\n", {}, "line 1: .*--comments"),
    ("1 2 3\n4 5\n", {}, "line 2: found 2 fields"),
    ("1 2\n3 4 5\n", {}, "line 2: found 3 fields.*--skip-lines 1"),
    ("1,2,\n" * 200 + "3,4,5\n", {}, "line 201: found 3 fields"),
    ("Payments\n1 2\n", {}, "line 1: .*--skip-lines 1"),
    ("a b 0,5\n", {}, "line 1: .*--delimiter"),
    ('1,2\n"3,4\n5,6\n', {}, "line 2: a quote"),
    ("1,2\n,3\n", {}, "line 2: a node name is empty"),
    ("1,2\n\ufeff2,3\n", {}, "line 2: .*control character"),
    ("1," + "x" * 1025, {}, "line 1: .*1025 bytes"),
    ("1.0,2\n2.0,3\n", {}, "line 1: .*'1.0'.*--columns"),
    ("1.000000e+00 2.000000e+00\n", {}, "line 1: .*not an integer"),
    ("1;2;1,234\n", {}, "line 1: .*--decimal-comma"),
    ("1;2;1.234\n", {}, "line 1: .*--decimal-comma"),
    ("1,2,3\r\n\r\n1,2,NaN\r\n", {}, "line 3: the weight 'NaN'"),
    ("1,2,3\n1,2,\n", {}, "line 2: the weight ''"),
    (f"1,2,{2**62}\n", {}, "line 1: .*out of range"),
    ("1,2,5\n", {"decimals": 18}, "line 1: .*--decimals"),
    (f"source,target,weight,delta\n1,2,{2**61},2\n", {"additive": True}, "line 2: the weight times"),
    (f"source,target,delta\n1,2,{2**31}\n", {}, "line 2: the delta"),
    ("source,target,delta\n1,2,0.5\n", {}, "line 2: the delta"),
    ("source,target,op\n1,2,upsert\n", {}, "line 2: the op"),
    ("source,target,op,delta\n1,2,delete,1\n", {}, "line 2: .*contradicts"),
    ("0 1\n1 2\n", {"nodes": 2}, "line 2: .*--nodes 2"),
    ("0 1\n1 01\n", {"nodes": 2}, "line 2: .*--nodes 2"),
    ("Source,Target,Type\n1,2,Directed\n2,3,Undirected\n", {}, "line 3: .*--undirected"),
    ("% bip unweighted\n1 1\n", {}, "line 1: a bipartite"),
    ("1 2\n" + "x" * (2**20 + 1), {}, "line 2: the line has over"),
    (gzip.compress(b"1 2\n" * 9999, mtime=0)[:-6], {}, "cut short"),
    ("p sp 2 2\na 1 2 3\n", {}, "promises 2 edges, but there are 1"),
    ("p sp 2 1\na 1 3 3\n", {}, "line 2: the node '3'"),
    ("p max 2 1\nn 1 s\nn 2 s\n", {}, "line 3: expected one"),
    ("p sp 2 1\nb 1 2 3\n", {}, "line 2: expected 'a "),
    ("p sp 2 0\n", {"columns": "source,target"}, "--columns does not apply"),
    ("p min 2 1\n", {}, "minimum-cost"),
    ("a 1 2 3\n" * 3, {}, "without its 'p' line"),
    ('{"source": 1, "target": 2}\n{"source": 1', {}, "line 2: .*not a JSON object"),
    ('{"source": 1, "target": 2, "source": 3}', {}, "line 1: both"),
    ('{"source": 1}', {}, 'line 1: .*no "target"'),
    ('{"source": 1.0, "target": true}', {}, "line 1: the source must be"),
    ('{"source": 1, "target": 2, "weight": NaN}', {}, "line 1: the weight must be"),
    ('{"source": "\\ud800", "target": 2}', {}, "line 1: .*not valid Unicode"),
    ('{"source": ' + "[" * 99999, {}, "line 1: .*not a JSON object"),
    ("NAME  LP\nROWS\n N  COST\n", {}, "MPS"),
    ("NAME : t\nTYPE : TSP\n", {}, "TSPLIB"),
    ('[{"source": 1, "target": 2}]', {}, "JSON array"),
    (b"PK\x03\x04", {}, "save the sheet as CSV"),
    ("1 2", {"columns": "source,taget"}, "--columns has 'taget'"),
    ("1 2", {"columns": "source,target,weight"}, "line 1: .*--columns"),
    ("1 2", {"encoding": "zip"}, "--encoding"),
    ("1 2", {"delimiter": "ab"}, "--delimiter"),
    ("1 2", {"decimals": 19}, "--decimals"),
]


@pytest.mark.parametrize(("content", "options", "message"), REFUSED, ids=[case[2] for case in REFUSED])
def test_doubt_or_damage_is_named(saved, content, options, message):
    with pytest.raises(InputError, match=message) as error:
        edges(saved(content, **options))
    assert "\n" not in str(error.value)


@pytest.mark.parametrize(
    ("content", "options", "wanted"),
    [
        ("#a,b\n", {"comments": "none"}, [("#a", "b", 1, 1)]),
        ("#a,b\nc,d\n", {"comments": "#"}, [("c", "d", 1, 1)]),
        ("u,v\nv,w\n", {"header": False}, [("u", "v", 1, 1), ("v", "w", 1, 1)]),
        ("u,v\nv,w\n", {"header": True}, [("v", "w", 1, 1)]),
        ("u,v,3\n", {}, [("u", "v", 3, 1)]),
        ("# source to target\n1 2 3\n", {}, [(1, 2, 3, 1)]),
        ("1;2;1,234\n", {"decimal_comma": True}, [(1, 2, Fraction("1.234"), 1)]),
        ("1;2;1,234\n", {"decimal_comma": False}, [(1, 2, 1234, 1)]),
        ("1;2;1.234,5\n", {}, [(1, 2, Fraction("1234.5"), 1)]),
        ("1 2 0,5\n", {}, [(1, 2, Fraction("0.5"), 1)]),
        ("1 2\t3\n", {}, [(1, 2, 3, 1)]),
        ("New York,San José\n", {}, [("New York", "San José", 1, 1)]),
        ('"a b"\t"c\td" 2\n', {"delimiter": "space"}, [("a b", "c\td", 2, 1)]),
        (f"{2**63 - 1} {2**63}\n", {}, [(2**63 - 1, str(2**63), 1, 1)]),
        ("from,to,op\n1,2,Delete\n", {}, [(1, 2, 1, -1)]),
        ("1 2 -3\n", {"columns": "target,source,delta", "decimals": 2}, [(2, 1, 1, -3)]),
        ("p edge 2 1\ne 1 2\n", {}, [(1, 2, 1, 1)]),
    ],
)
def test_what_a_file_means(saved, content, options, wanted):
    assert edges(saved(content, **options)) == wanted


@pytest.mark.parametrize("chunk_bytes", [3, text.CHUNK_BYTES])
def test_a_quoted_name_may_hold_anything(saved, monkeypatch, chunk_bytes):
    monkeypatch.setattr(text, "CHUNK_BYTES", chunk_bytes)
    graph = saved('"a\n1,2\n# b\n\nc","d, ""e"""\nf,g\n')
    assert edges(graph) == [("a\n1,2\n# b\n\nc", 'd, "e"', 1, 1), ("f", "g", 1, 1)]


@pytest.mark.parametrize("content", ["", "\n\n", "# nothing\n", "source,target\n", codecs.BOM_UTF16_LE])
def test_an_empty_file_is_an_empty_graph(saved, content):
    assert list(saved(content).blocks()) == []


def test_mentions_count_both_ends_whatever_the_delta(saved):
    (block,) = saved("source,target,delta\na,a,1\na,7,-1\n7,b,0\n").blocks()
    assert block.updates.mentions == {"a": 3, "b": 1}


@pytest.mark.parametrize(
    ("weights", "options", "decimals", "units", "rounded"),
    [
        (["1.50", "2.000"], {}, 1, [15, 20], 0),
        (["1", "25e-3"], {}, 3, [1000, 25], 0),
        (["9007199254740993"], {}, 0, [9007199254740993], 0),
        (["0.25", "0.35", "-0.25", "0.3"], {"decimals": 1}, 1, [2, 4, -2, 3], 3),
        (["0.25", str(10**17)], {}, 1, [2, 10**18], 1),
        (["1e-999999"], {}, 18, [0], 1),
        (["461168601842738790.3"], {}, 1, [2**62 - 1], 0),
        (["461168601842738790.4"], {}, 0, [461168601842738790], 1),
    ],
)
def test_weights_are_exact(saved, weights, options, decimals, units, rounded):
    graph = saved("".join(f"1,2,{weight}\n" for weight in weights), **options)
    (block,) = graph.blocks()
    assert (graph.shape.weight_decimals, block.updates.weight.tolist()) == (decimals, units)
    assert block.rounded == rounded


def test_the_last_line_can_set_the_decimals(saved):
    assert saved("1 2 3\n" * 100_000 + "1 2 0.125\n").shape.weight_decimals == 3


@pytest.mark.parametrize(
    ("time", "wanted"),
    [
        ("1700000000", 1700000000000),
        ("1700000000.1239", 1700000000123),
        ("1700000000123", 1700000000123),
        ("2023-11-14T22:13:20.123Z", 1700000000123),
        ("2023-11-14 23:13:20+01:00", 1700000000000),
        ("1970-01-02", 86400000),
    ],
)
def test_times(saved, time, wanted):
    graph = saved(f"source,target,timestamp\n1,2,{time}\n")
    assert graph.has_times
    assert next(graph.blocks(with_times=True)).times.tolist() == [wanted]


@pytest.mark.parametrize("time", ["01/02/2024", "1700000000123456", ""])
def test_a_bad_time_matters_only_when_times_are_read(saved, time):
    graph = saved(f"source,target,time\n1,2,{time}\n")
    assert next(graph.blocks()).times is None
    with pytest.raises(InputError, match="line 2: the time"):
        list(graph.blocks(with_times=True))


@pytest.mark.parametrize("content", ["Source,Target,Type\n1,2,Undirected\n", "% sym unweighted\n1 2\n"])
def test_a_file_may_say_that_it_is_undirected(saved, content):
    graph = saved(content)
    assert not graph.shape.directed
    assert "undirected as the file says" in graph.description


def test_the_description_names_what_is_ignored(saved):
    assert saved("1,2,0.5,9\n").description == (
        "comma-separated edge list; utf-8; no header; columns source,target,weight; ignored column 4; "
        "1 decimal; directed"
    )


def test_a_count_line_is_noticed_but_a_ring_is_not_one(saved):
    path = "".join(f"{node} {node + 1}\n" for node in range(2000))
    assert len(edges(saved("100 2000\n" + path))) == 2001
    assert len(edges(saved("3 2\n0 1\n1 0\n"))) == 3
    counted = "100 2000\n" + "1 2\n" * 2000
    with pytest.raises(InputError, match=r"line 1: .*--skip-lines 1"):
        saved(counted)
    assert len(edges(saved(counted, header=False))) == 2001


def test_unreadable_paths(tmp_path):
    for path in (tmp_path, tmp_path / "missing"):
        with pytest.raises(InputError, match="cannot be read"):
            open_graph(path)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_can_be_read_twice(tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    threading.Thread(target=pipe.write_bytes, args=(CSV.encode(),), daemon=True).start()
    graph = open_graph(pipe)
    assert edges(graph) == edges(graph) == EDGES


def test_a_large_file_is_streamed_with_progress(saved):
    graph = saved(gzip.compress(b"123456 654321 12\n" * 2_000_000, compresslevel=1))
    seen = []
    tracemalloc.start()
    try:
        count = sum(len(block.updates) for block in graph.blocks(progress=seen.append))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert count == 2_000_000
    assert peak < 10 << 20
    assert seen == sorted(seen)
    assert seen[-1] == graph.size


def test_no_heavy_library_is_imported():
    code = "import sys, streamverify_kafka.ingest.files; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"pandas", "pyarrow", "scipy", "numba"} & set(modules.split())
