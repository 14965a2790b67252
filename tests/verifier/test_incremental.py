"""Long chains of windows against networkx. Pages are tiny here, so that the trees are deep."""

from random import Random

import pytest

from streamverify_kafka.proofs.modes.incremental import chain, live, tree
from streamverify_kafka.prover.snapshot import load_snapshot, save_snapshot
from tests.verifier.patch_world import PatchWorld, configure_patches

A, B = "acct-0", "acct-5"
QUERIES = [
    {"kind": "components"},
    {"kind": "dag"},
    {"kind": "bipartite"},
    {"kind": "bfs", "source": A},
    {"kind": "shortest_paths", "source": A},
    {"kind": "shortest_path", "source": A, "target": B},
]


@pytest.fixture(autouse=True)
def tiny_pages(monkeypatch):
    monkeypatch.setattr(tree, "PAGE_ROWS", 2)
    monkeypatch.setattr(tree, "CHILDREN", 2)
    monkeypatch.setattr(tree, "MOST_CHILDREN", 3)
    monkeypatch.setattr(live, "HUB_DEGREE", 3)


def world_of(*queries, reading=None, **window) -> PatchWorld:
    world = PatchWorld(configure_patches(*queries, reading=reading, **window))
    world.run(250)
    return world


def after(world: PatchWorld, *updates) -> dict:
    """Each query's verdict on the window in which these arrive, confirmed."""
    before = len(world.verdicts)
    world.write(*updates)
    world.run(1000)
    for verdict in world.verdicts[before:]:
        assert verdict.accepted, verdict.reason
        if not verdict.proof.repeats:
            world.confirm(verdict)
    return {verdict.query: verdict for verdict in world.verdicts[before:]}


class Churn:
    """Updates that keep a small graph near the border between a query's cases."""

    def __init__(self, random: Random, numbered: bool, negative: bool) -> None:
        self.random, self.negative, self.held = random, negative, []
        self.names = [n if numbered or n % 3 == 1 else f"acct-{n}" for n in range(14)]

    def __call__(self) -> tuple:
        random = self.random
        if self.held and random.random() < len(self.held) / 30:
            return (*self.held.pop(random.randrange(len(self.held))), -1)
        first, second = (
            sorted(random.choices(range(14), k=2))
            if random.random() < 0.1
            else sorted(random.sample(range(14), 2))
        )
        if random.random() < 0.85 and (second - first) % 2 == 0:
            first, second = (first, second + 1) if second < 13 else (first - (first > 0), second)
        ends = (second, first) if random.random() < 0.12 else (first, second)
        weight = -3 if self.negative and random.random() < 0.08 else random.randrange(4)
        edge = self.names[ends[0]], self.names[ends[1]], weight
        if random.random() < 0.03:
            return (*edge, -1)
        self.held.append(edge)
        return (*edge, 1)


@pytest.mark.parametrize(
    "seed", [*range(6), *(pytest.param(seed, marks=pytest.mark.long) for seed in range(6, 12))]
)
def test_a_long_chain(seed, monkeypatch, tmp_path):
    random = Random(seed)
    reading = {"directed": seed % 4 != 1, "weights": "additive" if seed % 5 == 2 else "distinct"}
    queries = [query for query in QUERIES if reading["directed"] or query["kind"] != "dag"]
    if numbered := seed % 7 == 3:
        reading["nodes"] = 15
        queries = [query | {end: query[end][-1] for end in query.keys() - {"kind"}} for query in queries]
    if seed % 8 == 6:
        monkeypatch.setattr(chain, "LEAST_BUDGET", 12)
    world = world_of(*queries, reading=reading, span="4s" if seed % 3 == 2 else "all")
    churn = Churn(random, numbered, negative=seed % 2 == 0 or seed == 5)
    for _ in range(20):
        after(world, *(churn() for _ in range(random.choice([1, 2, 3, 8]))))
        if random.random() < 0.1:
            world.restart_judge()
        if random.random() < 0.1:
            save_snapshot(world.store, tmp_path / "snapshot", {}, world.patcher)
            world.store = world.empty_store()
            world.patcher = load_snapshot(world.store, tmp_path / "snapshot", {})
    whole = [each for each in world.verdicts if not each.proof.base and not each.proof.repeats]
    assert {each.proof.mode for each in world.verdicts} == {"incremental"}
    assert seed % 8 == 6 or len(whole) <= 2 * len(queries)


def test_merges_splits_and_an_emptied_graph():
    world, path = world_of(*QUERIES), [(f"acct-{n}", f"acct-{n + 1}", 2) for n in range(8)]
    after(world, *path[:3], *path[4:])
    wholes = world.wholes
    merged = after(world, path[3])
    assert (merged["components"].answer["value"], merged["shortest_path"].answer["value"]) == (1, 10)
    assert after(world, (*path[1], -1))["components"].answer["largest"] == 7  # an edge of every tree
    assert after(world, (*path[0], -1))["bfs"].answer["missing"] == [A]
    emptied = after(world, *((*edge, -1) for edge in path[2:]))
    assert {each.answer["nodes"] for each in emptied.values()} == {0}
    assert after(world, *path)["bfs"].answer["value"] == 9
    assert world.wholes == wholes


def test_a_deleted_tree_edge_gives_way_to_another():
    """Every tree in a square has an edge of any two opposite ones, and a shortest path has one too."""
    square = [(A, 1, 1), (1, B, 1), (A, 2, 2), (2, B, 2)]
    world = world_of(*QUERIES)
    after(world, *square)
    for edge, distance in ((square[0], 4), (square[3], 2)):
        without = after(world, (*edge, -1))
        assert [without[kind].answer["value"] for kind in ("components", "shortest_path")] == [1, distance]
        assert all(each.proof.base for each in [*without.values(), *after(world, edge).values()])


def test_a_sliding_window_empties_its_tables_and_fills_them_again():
    world = world_of(*QUERIES, span="2s")
    windows = [after(world, *updates) for updates in ([(A, B)], [(B, 1)], [], [], [(1, A)])]
    assert [each["components"].answer["nodes"] for each in windows] == [2, 3, 2, 0, 2]
    assert all(verdict.proof.base for each in windows[1:] for verdict in each.values())


@pytest.mark.parametrize("kind", ["dag", "bipartite", "shortest_paths", "shortest_path"])
def test_a_ring_that_comes_and_goes_costs_one_table_for_each_case(kind):
    world = world_of(*(query for query in QUERIES if query["kind"] == kind))
    ring = "acct-2", A, -9
    verdicts = [after(world, *((f"acct-{n}", f"acct-{n + 1}", 2) for n in range(8)))[kind]]
    verdicts += [after(world, (*ring, delta))[kind] for delta in (1, -1, 1, -1)]
    assert [each.answer["value"] in (False, None) for each in verdicts] == [False, True, False, True, False]
    assert [each.proof.base for each in verdicts] == [None, None, *(each.id for each in verdicts[:3])]


@pytest.mark.parametrize("kind", ["dag", "bipartite"])
def test_another_ring_is_found_nearby(kind):
    world = world_of({"kind": kind})
    cycle = after(world, (0, 1), (1, 2), (2, 0), (1, 3), (3, 0))[kind].answer[
        "cycle" if kind == "dag" else "odd_cycle"
    ]
    wholes = world.wholes
    assert after(world, (1, 2 if "2" in cycle else 3, 1, -1))[kind].answer["value"] is False
    assert world.wholes == wholes


@pytest.mark.parametrize("backlog", ["all", "latest"])
def test_windows_that_time_out_or_are_skipped_leave_the_base(backlog):
    world = world_of(*QUERIES, backlog=backlog, timeout="2s")
    first = after(world, (A, B), (B, 1))
    for number in range(6):
        world.write((number, number + 1))
        world.run(1000, proving=False)
    for request in world.unanswered():
        world.proof(request)  # it never arrives
    before = len(world.verdicts)
    world.run(4000)
    accepted = [each for each in world.verdicts[before:] if each.accepted and each.query == "components"]
    assert "timeout" in world.outcomes() and accepted[0].proof.base == first["components"].id
    assert any(each.window.passed_over for each in world.verdicts) == (backlog == "latest")
    for verdict in world.verdicts[before:]:
        world.confirm(verdict)


def test_a_prover_without_its_trees_starts_from_the_empty_table_once():
    world = world_of(QUERIES[0])
    after(world, (1, 2))
    world.patcher = type(world.patcher)()
    assert [bool(after(world, (n, 9))["components"].proof.base) for n in range(3)] == [False, True, True]


def test_the_risk_adds_up_along_the_chain():
    world = world_of(QUERIES[0])
    bits = [after(world, (n, n + 1))["components"].proof.soundness_bits for n in range(4)]
    assert bits == [114, 113, 112, 112]


@pytest.mark.parametrize("change", [{"source": B}, {"kind": "shortest_paths"}, {"name": "other"}])
def test_a_base_is_bound_to_its_question(change):
    world = world_of(QUERIES[3])
    after(world, (A, B))
    world.config = configure_patches({"name": "bfs", **QUERIES[3], **change})
    world.restart_judge()
    assert [each.proof.base for each in after(world, (B, 1)).values()] == [None]


def test_other_kinds_questions_and_other_provers_fall_back_and_say_so(monkeypatch):
    world = world_of({"kind": "coloring"}, QUERIES[0])
    monkeypatch.setattr("tests.verifier.patch_world.can_patch", lambda request: False)
    world.write((1, 2))
    world.ask(proof="incremental")
    world.run(1000)
    assert {each.query: (each.proof.mode, each.proof.fallback) for each in world.verdicts} == {
        "coloring": ("replay", "this kind has no incremental proof"),
        "components": ("replay", "the prover sent one"),
        "ask": ("replay", "only a configured query has a base to build on"),
    }


def test_the_verifier_suggests_the_mode_when_a_large_replay_follows_a_small_change(monkeypatch):
    monkeypatch.setattr("streamverify_kafka.verifier.bases._LARGE_REPLAY", 100)
    world = world_of({"kind": "components", "proof": "replay"}, {"kind": "coloring", "proof": "replay"})
    after(world, *((n, n + 1) for n in range(200)))
    assert not any(each.proof.warning for each in after(world, *((0, n) for n in range(9))).values())
    small = after(world, (5, 9))
    assert (
        'proof = "incremental"' in small["components"].proof.warning and not small["coloring"].proof.warning
    )
