"""A keyed topic in the simulation, beside a dictionary of its keys."""

import random

import pytest

from streamverify_kafka.prover.snapshot import load_snapshot, save_snapshot
from streamverify_kafka.wire.messages import KEYS_QUERY, Partition
from tests.verifier.keyed_world import TOMBSTONES_LAST, KeyedWorld
from tests.verifier.world import BAD, FIRST, SECOND, START

PARTS, RINGS = {"kind": "components"}, {"kind": "dag", "proof": "replay"}
NAMES = ["ann", "bob", "cyd", "dan", 1, 2, 3]


def churn(world: KeyedWorld, rng: random.Random, count: int, **when) -> None:
    for _ in range(count):
        key, edge = rng.randrange(12), (*rng.choices(NAMES, k=2), rng.randint(1, 3))
        content = rng.choices([edge, None], [3, 1])[0]
        for _ in range(rng.choice([1, 1, 2])):
            world.put(f"key-{key}", content, Partition("edges", key % len(world.logs)), **when)


def started(*queries, **settings) -> KeyedWorld:
    world = KeyedWorld(*queries or [PARTS], **settings)
    world.run(250)
    return world


def settled(world: KeyedWorld) -> set[str]:
    """Confirms every verdict, and that the last is an accept about the whole topic."""
    for verdict in world.verdicts:
        world.confirm(verdict)
    last = world.verdicts[-1]
    assert last.accepted and [each.end for each in last.window.offsets] == [*world.input_ends().values()]
    return set(world.outcomes())


@pytest.mark.parametrize("reading", [{}, {"directed": False}, {"weights": "additive"}])
def test_upserts_repeats_and_tombstones_give_the_graph_of_the_last_records(reading):
    forest = {"kind": "spanning_forest", "proof": "replay"}
    world, rng = started(PARTS, forest, partitions=2, reading=reading), random.Random(1)
    for _ in range(8):
        churn(world, rng, rng.randrange(8))
        world.run(1000)
    world.run(1000)
    assert settled(world) == {"accept"}
    assert not any(verdict.warnings for verdict in world.verdicts)
    on_the_base = [
        world.sent[each.id][0].rows[0]["case"] for each in world.requests if each.query == KEYS_QUERY
    ]
    assert len(on_the_base) > 4 and all(on_the_base[2:])


@pytest.mark.parametrize("seed", range(6))
def test_compaction_and_crashes_cost_some_windows_and_nothing_else(seed, tmp_path):
    world, rng = KeyedWorld(RINGS, partitions=2), random.Random(seed)
    for second in range(5):
        churn(world, rng, 8, at=START - 9000 + 1000 * second)
    world.compact()
    for _ in range(60):
        churn(world, rng, rng.randrange(4))
        match rng.randrange(14):
            case 0:
                world.restart_judge()
            case 1:
                world.sketchers[SECOND] = world.new_sketcher(SECOND)
            case 2:
                world.store = world.empty_store()
            case 3:
                save_snapshot(world.store, tmp_path / "snapshot", {})
                world.store = world.empty_store()
                load_snapshot(world.store, tmp_path / "snapshot", {})
            case 4:
                for _ in range(3):
                    world.compact()
                    world.now += rng.choice([500, TOMBSTONES_LAST])
            case 5:
                world.ask("components")
            case 6:
                world.sketch(world.sketchers[SECOND], 1)
                world.compact()
            case 7 | 8:
                world.follow()
                world.compact()
        world.run(250)
    world.run(30_000)
    assert settled(world) <= {"accept", "input_unavailable"}
    assert sum(each.accepted and not each.proof.repeats for each in world.verdicts) >= 3


def test_a_tombstone_that_expires_unread_starts_a_new_reading():
    world = started(RINGS)
    world.put("there", ("ann", "bob"))
    world.put("back", ("bob", "ann"))
    world.run(3000)
    expire_a_tombstone(world)
    before = len(world.verdicts)
    world.run(6000)
    assert settled(world) == {"accept", "input_unavailable"}
    assert "delete.retention.ms" in world.verdicts[before].reason.detail


def test_a_prover_with_no_tree_restates_the_table_and_needs_no_new_reading():
    world, rng = started(), random.Random(2)
    churn(world, rng, 30)
    world.run(3000)
    first = world.reading
    world.compact()
    world.store = world.empty_store()
    churn(world, rng, 3)
    world.run(2000)
    assert settled(world) == {"accept"} and world.reading == first


def test_no_reading_begins_if_retention_has_taken_the_first_records(monkeypatch):
    world = started()
    world.put("a", (1, 2))
    world.run(3000)
    first, store = world.reading, world.store
    monkeypatch.setattr(world.judge.keys, "_starts", lambda: dict.fromkeys(world.logs, 1))
    del world.logs[Partition("edges", 0)].records[0]
    world.store = world.empty_store()
    world.put("b", (3, 4))
    world.run(8000)
    assert world.outcomes()[-1] == "input_unavailable" and world.reading == first
    world.store = store
    world.run(2000)
    assert settled(world) == {"accept", "input_unavailable"}


def test_a_bad_record_leaves_its_keys_edge_and_warns():
    world = started()
    world.put("a", (1, 2))
    world.put("a", BAD)
    world.run(3000)
    settled(world)
    assert (world.verdicts[-1].answer["edges"], [each.code for each in world.verdicts[-1].warnings]) == (
        1,
        ["skipped"],
    )


def test_added_partitions_are_a_warning_from_then_on():
    world = started()
    world.put("a", (1, 2))
    world.run(3000)
    assert not world.verdicts[-1].warnings
    world.add_partition()
    world.put("a", (2, 3), SECOND)
    world.run(3000)
    world.restart_judge()
    world.run(1000)
    settled(world)
    assert [each.code for each in world.verdicts[-1].warnings] == ["repartitioned"]


@pytest.mark.parametrize("proof", ["short", "tradeoff"])
def test_other_modes_fall_back_and_say_so(proof):
    world = started({"kind": "shortest_path", "source": 1, "target": 2, "proof": proof})
    world.put("a", (1, 2, 5))
    world.run(3000)
    settled(world)
    assert world.verdicts[-1].proof.fallback == f"a keyed topic has no {proof} proofs"


def test_a_silent_prover_costs_its_windows_and_the_next_patch_covers_them():
    world = started()
    world.put("a", (1, 2))
    world.run(3000)
    world.put("a", (2, 3))
    world.run(7000, proving=False)
    world.put("b", (4, 5))
    world.run(6000)
    assert settled(world) == {"accept", "timeout"}


def expire_a_tombstone(world: KeyedWorld, down_for: int = 2 * TOMBSTONES_LAST) -> None:
    world.put("back", None)
    world.put("other", ("bob", "cyd"))
    world.compact()
    world.now += down_for
    world.compact()


def test_a_restart_does_not_forget_that_the_topic_was_compacted():
    world = started(RINGS)
    world.put("there", ("ann", "bob"))
    world.put("back", ("bob", "ann"))
    world.run(3000)
    expire_a_tombstone(world)
    world.compacted = False
    world.sketchers[FIRST] = world.new_sketcher(FIRST)
    world.run(6000)
    assert settled(world) == {"accept", "input_unavailable"}


def test_a_long_wait_for_the_first_record_does_not_put_off_the_next_reading():
    world = started(RINGS)
    world.run(60_000)
    world.put("back", ("bob", "ann"))
    world.run(3000)
    expire_a_tombstone(world)
    world.run(8000)
    assert settled(world) == {"accept", "input_unavailable"}


def test_an_outage_within_a_reading_does_not_put_off_the_next():
    world = KeyedWorld(RINGS)
    for _ in range(2):
        world.put("back", ("bob", "ann"))
    world.put("there", ("ann", "bob"))
    world.compact()
    world.run(250)
    world.sketch(world.sketchers[FIRST], 1)
    expire_a_tombstone(world, down_for=2 * 86_400_000)
    world.restart_judge()
    world.run(8000)
    assert "accept" in settled(world)
