"""The fast path agrees with the general one, and no bytes give anything but updates or InputError."""

import gzip
import random
from collections import Counter
from fractions import Fraction

import pytest

from streamverify_kafka.errors import InputError
from streamverify_kafka.ingest.files import FileOptions, fast, open_graph, text

ODD_FIELDS = [
    *[
        "",
        " ",
        "-",
        ".",
        "-0",
        "00",
        "007",
        "+7",
        "7.",
        ".5",
        "1.2.3",
        "1e3",
        "1e-3",
        "1,5",
        "1,234",
        "1.234",
    ],
    *["--1", "1-", "1 2", "/", ":", "é", "\xa0", "\x0b", '"', '"7"', '"7\n8"', "#", "#7", "%", "\n", "\t"],
    *[str(2**bits + step) for bits in (31, 62, 63, 64) for step in (-1, 0)],
]
SEEDS = [
    b'Title\nsource,target,weight,time\n"a,\nb",2,2.5,2024-01-02\n3,4,-1e-2,17\n',
    b"# u v\n1 2\n2 3\n#x\n",
    b"Source;Target;Type;op\r\n1;2;Undirected;delete\r\n",
    b"c x\np max 3 2\nn 1 s\nn 3 t\na 1 2 5\na 2 3 4\n",
    b'{"source": "a", "target": 2, "weight": 1.5, "delta": -1, "time": 3}\n{"u": 1, "v": 2}\n',
    "1\t2\t0,5\n".encode("utf-16"),
    gzip.compress(b"1 2 3\n4 5 6\n", mtime=0),
]


def outcome(path, options):
    """Everything that a caller can see, after checking what `Updates` promises."""
    try:
        graph = open_graph(path, options)
        blocks = list(graph.blocks(with_times=True))
    except InputError as error:
        assert len(str(error).splitlines()) == 1
        return str(error)
    rows, mentions = [], Counter()
    for block in blocks:
        updates = block.updates
        columns = [updates.source, updates.target, updates.weight, updates.delta]
        assert [column.dtype.name for column in columns] == ["uint64", "uint64", "int64", "int64"]
        columns += [] if block.times is None else [block.times]
        rows += zip(*(column.tolist() for column in columns), strict=True)
        mentions.update(updates.mentions)
    for source, target, weight, delta, *_ in rows:
        assert abs(weight) < 2**62
        assert abs(delta) < 2**31
        assert not options.additive or abs(weight * delta) < 2**62
        assert options.nodes is None or max(source, target) < options.nodes
    assert mentions.total() == sum(node >= 2**63 for row in rows for node in row[:2])
    return graph.shape, graph.description, rows, mentions, sum(block.rounded for block in blocks)


def random_field(rng, role, mark):
    if rng.random() < 0.015:
        return rng.choice(ODD_FIELDS)
    number = str(
        rng.randrange(10 ** rng.choice([1, 2, 5, 8, 9] if role == "delta" else [1, 3, 8, 9, 13, 17]))
    )
    if role in ("weight", "time") and rng.random() < 0.7:
        number += mark + "".join(rng.choices("0550123456789", k=rng.choice([1, 1, 2, 3, 9, 19])))
    return "-" + number if role in ("weight", "delta") and rng.random() < 0.3 else number


def test_the_two_paths_agree(tmp_path, monkeypatch):
    path, rng, taken = tmp_path / "graph", random.Random(1), Counter()
    read_block = fast.read_block

    def counted(*arguments):
        block = read_block(*arguments)
        taken[block is not None] += 1
        return block

    for _ in range(1500):
        roles = ["source", "target", *rng.sample(["weight", "delta", "time", "-"], rng.randrange(5))]
        rng.shuffle(roles)
        delimiter = rng.choice(",;\t |")
        gap = rng.choice([delimiter, delimiter, f" {delimiter}  "])
        mark = "." if delimiter == "," else rng.choice(".,")
        lines = [gap.join(random_field(rng, role, mark) for role in roles) for _ in range(rng.randint(1, 6))]
        path.write_bytes("".join(line + "\n" for line in lines).encode())
        options = FileOptions(
            columns=",".join(roles),
            delimiter=delimiter,
            decimals=rng.choice([None, None, 0, 1, 2, 18]),
            additive=rng.random() < 0.2,
            nodes=rng.choice([None] * 9 + [10**9]),
            decimal_comma=rng.choice([None, None, None, True, False]),
        )
        monkeypatch.setattr(text, "CHUNK_BYTES", rng.choice([40, 4096]))
        with monkeypatch.context() as patch:
            patch.setattr(fast, "read_block", counted)
            quick = outcome(path, options)
            patch.setattr(fast, "read_block", lambda *_: None)
            patch.setattr(fast, "measure", lambda *_: None)
            assert quick == outcome(path, options), (lines, options)
    assert taken[True] > 500


@pytest.mark.parametrize("decimals", [0, 2, 7])
def test_the_fast_path_rounds_as_fractions_do(tmp_path, monkeypatch, decimals):
    monkeypatch.setattr("streamverify_kafka.ingest.files.general.read_block", None)
    rng = random.Random(2)
    weights = [f"{rng.randint(-999, 999)}.{rng.randrange(10 ** rng.randint(1, 9))}" for _ in range(3000)]
    path = tmp_path / "graph"
    path.write_text("".join(f"1 2 {weight}\n" for weight in weights))
    rows = outcome(path, FileOptions(decimals=decimals))[2]
    assert [row[2] for row in rows] == [round(Fraction(weight) * 10**decimals) for weight in weights]


def test_any_bytes_give_updates_or_an_input_error(tmp_path):
    path, rng = tmp_path / "graph", random.Random(3)
    for _ in range(3000):
        data = bytearray(rng.choice([*SEEDS, rng.randbytes(rng.randrange(30))]))
        for _ in range(rng.randrange(5)):
            at = rng.randint(0, len(data))
            pieces = [b"", rng.randbytes(1), rng.choice(ODD_FIELDS).encode(), rng.choice(SEEDS)[:at]]
            data[at : at + rng.choice([0, 1, 3, 40])] = rng.choice(pieces)
        path.write_bytes(data)
        flags = {
            "columns": rng.choice(["source,target", "-,target,source,weight,..."]),
            "header": rng.random() < 0.5,
            "encoding": rng.choice(["cp1252", "utf-16", "shift_jis"]),
            "delimiter": rng.choice(", \t"),
            "comments": rng.choice(["none", "#"]),
            "skip_lines": 1,
            "additive": True,
            "nodes": 4,
        }
        outcome(path, FileOptions(**{flag: value for flag, value in flags.items() if rng.random() < 0.1}))
