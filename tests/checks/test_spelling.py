"""A misspelt column stops a kind from being registered, though no proof is ever checked."""

import sys
from importlib import import_module
from inspect import getsource
from textwrap import indent

import pytest

from streamverify_kafka.checks import registry, spelling
from tests.cli.test_extending import install

KIND = """
import numpy as np
from streamverify_kafka import Params, memory_query
from streamverify_kafka.checks.parts.answers import Output
from streamverify_kafka.checks.parts.edges import Edges
from streamverify_kafka.checks.parts.forbidden import Side
from streamverify_kafka.checks.parts.forest import Forest
from streamverify_kafka.checks.parts.replay import Replay
from streamverify_kafka.checks.query import Query
from streamverify_kafka.wire.tables import COUNT, Table

TREE = Forest("tree")
REPLAY = Replay(labels=dict.fromkeys(["rank"], COUNT), structures=[TREE])
STEPS = [Table("steps", {{f"rank_{{at}}": COUNT for at in range(2)}})]

async def check(annotation, params):
    async for nodes in REPLAY.nodes(annotation):
        async for edges in REPLAY.edges(annotation):
            if len(edges) < 0:
{}

QUERY = Query("added", "", Params, check)
"""
USES = [
    "nodes.rank",
    "nodes['rank']",
    "edges.low_rank",
    "edges.rows.high_rank",
    "edges.source.rank.max()",
    "edges.backward().where(edges.weight > 0).target.rank",
    "own = nodes.where(nodes.id == 0)\nown.rank",
    "own, _ = nodes, 0\nown.rank",
    "if own := TREE.roots(nodes):\n    own.rank",
    "[arcs.source.rank for arcs in edges.arcs()]",
    "for arcs, _ in zip(edges.arcs(), (1, -1)):\n    arcs.source.rank",
    "async for rows in annotation.rows(STEPS[0], 1):\n    rows.rank_1",
    "def length(arcs: Edges):\n    return arcs.low_rank",
    "Side(lambda node: node.rank)",
    "Output('ranks', REPLAY.node_table, {}, lambda rows: [rows.rank])",
]


def forget() -> None:
    for cached in (registry.kinds, registry.find_query, spelling._read):
        cached.cache_clear()
    sys.modules.pop("added", None)


@pytest.fixture
def register(tmp_path_factory, monkeypatch):
    def register(source: str):
        folder = tmp_path_factory.mktemp("kind")
        (folder / "added.py").write_text(source)
        install(folder, {registry.CHECK_ENTRY_POINTS: {"added": "added:QUERY"}})
        monkeypatch.syspath_prepend(folder)
        forget()
        return registry.find_query("added")

    yield register
    forget()


def kind(statements: str) -> str:
    return KIND.format(indent(statements, " " * 16))


@pytest.mark.parametrize("use", USES)
def test_a_misspelling_on_a_dead_branch_is_refused(register, use):
    assert register(kind(use)).kind == "added"
    source = kind("rnak".join(use.rsplit("rank", 1)))
    line = source[: source.index("rnak")].count("\n") + 1
    with pytest.raises(ValueError, match=rf"added, line {line}: no table of added has a column '\w*rnak"):
        register(source)


def test_another_kinds_column_is_refused(register):
    assert "side" in registry.find_query("bipartite").outputs[0].table.columns
    with pytest.raises(ValueError, match="column 'side'"):
        register(kind("nodes.side"))


@pytest.mark.parametrize(
    "use", ["np.where(nodes.rank, 0, 1).astype(int)", "nodes = 'text'\nnodes.upper()", "params.anything"]
)
def test_other_attributes_raise_no_alarm(register, use):
    assert register(kind(use)).kind == "added"


def test_a_memory_querys_algorithm_raises_no_alarm(register):
    source = kind("pass") + (
        "def algorithm(memory, params):\n"
        "    return {'value': sum(arc.colour for arc in memory.arcs(0))}\n"
        "QUERY = memory_query('in_memory', '', algorithm, Params)\n"
    )
    assert register(source).kind == "in_memory"


@pytest.mark.parametrize(
    ("built_in", "module", "right", "wrong"),
    [
        ("coloring", "kinds.coloring", "nodes.color", "nodes.colour"),
        ("strong_components", "parts.replay", "nodes.degree", "nodes.degre"),
        ("lp", "parts.linear.matrix", "q.amount", "q.amuont"),
    ],
)
def test_built_in_kinds_are_read_with_their_parts(register, monkeypatch, built_in, module, right, wrong):
    misspelt = import_module(f"streamverify_kafka.checks.{module}")
    monkeypatch.setattr(
        spelling,
        "getsource",
        lambda each: getsource(each).replace(right, wrong if each is misspelt else right),
    )
    forget()
    with pytest.raises(ValueError, match=rf"{module}, line \d+: no table of {built_in} has a column"):
        registry.find_query(built_in)
