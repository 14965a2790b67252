import threading

import numpy as np
import pytest

from streamverify_kafka.prover import store as store_module
from streamverify_kafka.prover.journal import Growing
from streamverify_kafka.prover.snapshot import UnusableSnapshot, load_snapshot, save_snapshot
from streamverify_kafka.prover.store import Store
from streamverify_kafka.wire.messages import Span
from streamverify_kafka.wire.updates import Shape
from tests.verifier.world import FIRST, SECOND, World, configure

BINDING = {"topics": {"edges": "id"}}


def filled(span="all", records=6, partitions=1) -> World:
    """The record at offset n of each partition is an edge of weight n."""
    world = World(configure(span=span), partitions)
    for partition in world.logs:
        world.write(*((partition.number, f"node {n}", n) for n in range(records)), to=partition)
    world.follow()
    return world


def span(start, end, keep=0, partition=FIRST, records=None) -> Span:
    return Span(*partition, start, end, end - start if records is None else records, keep)


def held(store: Store, *spans: Span) -> list[int] | None:
    window = store.window(spans)
    return None if window is None else sorted(window.tally.weight.tolist())


@pytest.fixture
def eager(monkeypatch):
    monkeypatch.setattr(store_module, "_FEWEST_UPDATES_TO_MERGE", 0)
    monkeypatch.setattr(store_module, "_FEWEST_NAMES_TO_SWEEP", 0)


def test_any_range_of_the_journal_is_served_in_any_order():
    store = filled().store
    for start, end in [(0, 3), (0, 5), (0, 2), (1, 4), (2, 2), (0, 6)]:
        assert held(store, span(start, end)) == list(range(start, end))


def test_queries_about_one_window_share_its_graph():
    store = filled().store
    assert store.window([span(0, 3)]) is store.window([span(0, 3)])


def test_a_window_with_fewer_partitions_does_not_build_on_the_last():
    store = filled(partitions=2).store
    held(store, span(0, 2), span(0, 2, partition=SECOND))
    assert held(store, span(0, 3)) == [0, 1, 2]


def test_a_range_is_not_served_if_the_verifier_counted_other_records():
    assert held(filled().store, span(0, 4, records=3)) is None


def test_what_is_not_read_yet_is_neither_reached_nor_released():
    store = filled("1s").store
    assert store.has_reached([span(0, 6)])
    for beyond in (span(7, 7, keep=7), span(0, 0, partition=SECOND)):
        assert not store.has_reached([beyond])
        store.release([beyond])
    assert held(store, span(0, 6)) == list(range(6))


def test_released_records_of_a_tumbling_window_are_forgotten_with_their_names(eager):
    store = filled("1s").store
    store.release([span(4, 6, keep=4)])
    store.release([span(2, 4, keep=2)])
    assert set(store.book.names.values()) == {"node 4", "node 5"}
    assert [held(store, span(start, 6)) for start in (3, 4)] == [None, [4, 5]]


def test_released_records_of_a_cumulative_window_live_on_in_the_tally(eager):
    store = filled().store
    store.release([span(0, 6, keep=4)])
    assert store.journals[FIRST].records(0, 6) == 2
    assert [held(store, span(*part)) for part in [(0, 3), (2, 6), (2, 4), (0, 5)]] == [
        None,
        None,
        None,
        [0, 1, 2, 3, 4],
    ]
    assert len(store.book.names) == 6


def test_the_tally_is_not_mistaken_for_the_journal(eager):
    store = filled().store
    store.release([span(0, 6, keep=4)])
    assert held(store, span(2, 6, records=6)) is None


def test_a_merge_waits_until_it_is_free_or_worth_while():
    store = filled().store
    store.release([span(0, 4, keep=4)])
    assert store.journals[FIRST].start == 0
    window = store.window([span(0, 4)])
    store.release([span(0, 4, keep=4)])
    assert store.tally is window.tally


def test_records_before_the_verifiers_beginning_stay_out_of_the_tally(eager):
    store = filled().store
    store.release([span(2, 6, keep=4)])
    assert held(store, span(2, 6)) == [2, 3, 4, 5]


def test_after_a_gap_nothing_from_before_it_is_served(eager):
    store = filled(partitions=2).store
    store.release([span(0, 6, keep=4), span(0, 6, keep=4, partition=SECOND)])
    store.follow_from(FIRST, 10)
    assert held(store, span(10, 10), span(0, 6, partition=SECOND)) is None
    assert held(store, span(10, 10), span(4, 6, partition=SECOND)) == [4, 5]


def test_a_column_gives_its_memory_back():
    column = Growing(np.arange(1000))
    column.drop(990)
    assert column.values.base.size < 50
    column.append(np.arange(2))
    assert column.values.tolist() == [*range(990, 1000), 0, 1]


@pytest.fixture
def snapshot(tmp_path, eager):
    store = filled(records=1000).store
    store.release([span(0, 6, keep=4)])
    save_snapshot(store, tmp_path / "snapshot", BINDING)
    return tmp_path / "snapshot"


def test_a_snapshot_restores_the_tally_the_journal_and_the_names(snapshot):
    world = filled(records=1001)
    world.store = world.empty_store()
    load_snapshot(world.store, snapshot, BINDING)
    world.follow()
    assert held(world.store, span(0, 1001)) == list(range(1001))
    assert len(world.store.book.names) == 1001


@pytest.mark.parametrize(("binding", "cumulative"), [({"topics": {"edges": "new"}}, True), (BINDING, False)])
def test_a_snapshot_of_other_topics_or_windows_is_refused(snapshot, binding, cumulative):
    with pytest.raises(UnusableSnapshot, match="other topics or with other settings"):
        load_snapshot(Store(Shape(), cumulative), snapshot, binding)


def test_a_snapshot_from_a_later_release_is_refused(tmp_path, monkeypatch):
    with monkeypatch.context() as later:
        later.setattr("streamverify_kafka.prover.snapshot.VERSION", 2)
        save_snapshot(filled().store, tmp_path / "snapshot", BINDING)
    with pytest.raises(UnusableSnapshot, match="format 2"):
        load_snapshot(Store(Shape(), True), tmp_path / "snapshot", BINDING)


@pytest.mark.parametrize(
    "damage",
    [
        pytest.param(lambda data: b"", id="empty"),
        pytest.param(lambda data: data[:-30], id="truncated"),
        pytest.param(lambda data: data.replace(b"node 7", b"node 8"), id="a name"),
        pytest.param(lambda data: data.replace((777).to_bytes(8, "little"), bytes(8)), id="a value"),
        pytest.param(lambda data: data.replace(b"(996,)", b"(196,)"), id="a shorter shape"),
        pytest.param(lambda data: data.replace(b"0.delta", b"0.delte"), id="a missing column"),
    ],
)
def test_a_damaged_snapshot_is_refused_and_leaves_the_store_empty(snapshot, damage):
    snapshot.write_bytes(damage(snapshot.read_bytes()))
    store = Store(Shape(), True)
    with pytest.raises(UnusableSnapshot, match="damaged"):
        load_snapshot(store, snapshot, BINDING)
    assert not (store.journals or store.book.names or len(store.tally.low))


def test_a_later_windows_graph_is_not_taken_for_the_tally(eager):
    store = filled().store
    store.window([span(0, 5)])
    store.release([span(0, 5, keep=2)])
    assert held(store, span(0, 3)) == [0, 1, 2]


def test_a_gap_spares_a_tally_that_has_nothing_of_that_partition(eager):
    store = filled(partitions=2).store
    store.release([span(0, 6, keep=4)])
    store.follow_from(SECOND, 10)
    assert held(store, span(0, 5), span(0, 0, partition=SECOND)) == [0, 1, 2, 3, 4]


@pytest.fixture
def held_merge(eager, monkeypatch):
    """A store whose merge up to offset 2 has begun, and a function that lets that merge end."""
    store, go, merge = filled().store, threading.Event(), store_module.merge

    def slowly(*arguments):
        assert threading.current_thread() is threading.main_thread() or go.wait(60)
        return merge(*arguments)

    def finish():
        go.set()
        store.window([span(0, 6)])

    monkeypatch.setattr(store_module, "_FEWEST_ROWS_TO_MERGE_APART", 0)
    monkeypatch.setattr(store_module, "merge", slowly)
    store.release([span(0, 2, keep=2)])
    yield store, finish
    go.set()


def test_small_windows_go_on_beside_a_large_merge(held_merge):
    store, finish = held_merge
    ((entering, way),) = store.between([span(0, 2)], [span(0, 3)])
    store.release([span(0, 3, keep=3)])
    assert (entering.weight.tolist(), way, len(store.tally.low)) == ([2], 1, 0)
    finish()
    store.release([span(0, 4, keep=4)])
    assert (sorted(store.tally.weight.tolist()), store.journals[FIRST].start) == ([0, 1], 2)
    assert held(store, span(0, 5)) == [0, 1, 2, 3, 4]


def test_a_merge_that_began_before_a_gap_is_thrown_away(held_merge):
    store, finish = held_merge
    finish()
    store.follow_from(FIRST, 10)
    store.release([span(10, 10, keep=10)])
    assert held(store, span(10, 10)) == []
    assert (len(store.tally.low), store.journals[FIRST].start) == (0, 10)


def test_a_store_that_forgets_nothing_does_not_scan_its_names(eager):
    store = filled().store
    names = store.book.names
    store.release([span(0, 6, keep=4)])
    assert store.book.names is names
