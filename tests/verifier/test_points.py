"""Secret points: each covers exactly its window, and none is shown twice."""

from dataclasses import replace
from itertools import combinations
from random import Random

import pytest
from msgspec import structs

from streamverify_kafka.verifier.checkpoints import STATE_LABEL, Lane
from streamverify_kafka.verifier.points import Points, WindowPoints
from streamverify_kafka.verifier.windows import next_window
from tests.verifier.live_world import NODES, LiveWorld, configure_short
from tests.verifier.world import BAD, FIRST, KEYS, SECOND, configure

TRIANGLE = [(0, 1), (1, 2), (0, 2)]
SPANS = pytest.mark.parametrize("span", ["1s", "all"])


def started(span: str = "1s", names=("first",), partitions: int = 1, **more) -> LiveWorld:
    """Past its first window, so that a point is ready for the next."""
    world = LiveWorld(configure_short(names, span=span, **more), partitions)
    world.write((6, 7))
    world.run(2250)
    world.verdicts.clear()
    return world


def with_request(span: str = "1s", **more) -> LiveWorld:
    world = started(span, **more)
    world.write(*TRIANGLE)
    world.run(1000, proving=False)
    assert world.unanswered() and all(request.since for request in world.unanswered())
    return world


def judged(world: LiveWorld) -> list[str]:
    """The modes of the verdicts, once they are known to be true."""
    world.run(250)
    world.audit()
    return world.modes()


@SPANS
def test_two_queries_on_one_window_have_their_own_points(span):
    assert judged(with_request(span, names=("first", "second"))) == ["short", "short"]


@SPANS
def test_a_second_attempt_gets_no_point(span):
    world = with_request(span)
    world.interrupt(world.requests[-1])
    world.hear(world.proof(world.requests[-1]))
    assert judged(world) == ["replay"]


@SPANS
def test_a_judge_killed_in_mid_exchange_asks_for_a_replay(span):
    world = with_request(span)
    world.interrupt(world.requests[-1])
    world.restart_judge()
    world.run(250)
    world.write((3, 4))
    world.run(750)
    assert judged(world) == ["replay", "short"]


def test_a_judge_whose_clock_is_behind_goes_by_its_state():
    world = with_request()
    world.interrupt(world.requests[-1])
    world.now -= 5000
    world.restart_judge()
    assert judged(world) == ["replay"]


def test_a_judge_handed_an_older_state_shows_no_point_again():
    world = started()
    state, cuts = world.state, len(world.cuts)
    world.write(*TRIANGLE)
    world.run(1000)
    world.state = state
    del world.cuts[cuts:]
    world.restart_judge()
    assert judged(world) == ["short", "replay"]


@SPANS
def test_a_late_reply_is_a_timeout_and_its_point_is_gone(span):
    world = with_request(span)
    late = world.proof(world.requests[-1])
    world.hear(next(late) for _ in range(8))
    world.run(5250, proving=False)
    world.hear(late)
    assert judged(world) == (["timeout"] if span == "1s" else ["timeout", "replay"])


def test_a_pool_catches_up_runs_out_and_is_renewed():
    world = started("all", pool=2)
    for update in [*TRIANGLE, (0, 1, 1, -1), (0, 1)]:
        world.write(update)
        world.run(1000)
    assert judged(world) == ["short", "short", "replay", "short", "short"]
    assert [verdict.answer["value"] for verdict in world.verdicts] == [0, 0, 1, 0, 1]


def test_a_rejected_replay_leaves_no_points():
    world = LiveWorld(configure_short(span="all"))
    world.write(*TRIANGLE)
    world.run(1250, proving=False)
    world.hear(chunk + b"\0" * (b"names" in chunk) for chunk in world.proof(world.requests[-1]))
    world.write((3, 4))
    world.run(1000)
    assert judged(world) == ["malformed", "replay"]


def test_questions_asked_together_share_no_point():
    world = started("1s", names=())
    for together in (1, 3):
        for _ in range(together):
            world.ask("triangles", proof="short")
        world.run(1000)
    assert sorted(judged(world)) == ["replay", "replay", "replay", "short"]


@pytest.mark.parametrize(
    "params", [{"pool": 33}, {"pool": "many"}, {"round_variables": 0}, {"round_variables": 11}]
)
def test_senseless_tuning_is_an_invalid_query(params):
    world = started(names=())
    world.ask("triangles", proof="short", params=params)
    world.run(250)
    assert world.outcomes() == ["invalid_query"]


def in_two_halves(between) -> LiveWorld:
    """One window, with a checkpoint and then `between` in its middle."""
    world = started()
    world.write(*TRIANGLE[:2])
    world.run(250)
    world.checkpoints.append(world.sketchers[FIRST].checkpoint())
    between(world)
    world.write(TRIANGLE[2], BAD)
    world.run(750)
    return world


def test_a_sketcher_resumes_in_mid_window():
    world = in_two_halves(lambda world: world.reconfigure(world.config))
    assert judged(world) == ["short"] and world.verdicts[-1].answer["value"] == 1


def with_another_salt(world: LiveWorld) -> None:
    world.state = world.vault.seal(STATE_LABEL, structs.replace(world.stored_state(), salt=b"another"))
    world.reconfigure(world.config)


@pytest.mark.parametrize(
    "change",
    [
        lambda world: world.reconfigure(configure_short(["second"], span="1s")),
        lambda world: world.reconfigure(configure((), {"nodes": NODES}, span="1s")),
        with_another_salt,
    ],
    ids=["another query", "no short query", "another salt"],
)
def test_a_window_that_was_folded_in_part_is_replayed(change):
    world = in_two_halves(change)
    assert judged(world) == ["replay"] and world.verdicts[-1].answer["value"] == 1


@pytest.mark.parametrize("everywhere", [True, False])
def test_sketchers_with_another_salt_provide_no_point(everywhere):
    world = started(partitions=2)
    old = world.sketchers[FIRST]
    with_another_salt(world)
    if not everywhere:
        world.sketchers[FIRST] = old
    world.write(*TRIANGLE[:2])
    world.write(TRIANGLE[2], to=SECOND)
    world.run(1000)
    assert judged(world) == ["replay"]


def test_a_zombie_that_cut_elsewhere_provides_no_point():
    world = started()
    zombie, opened = world.new_sketcher(FIRST), world.now
    world.write(TRIANGLE[0])
    world.run(1000)
    world.write(TRIANGLE[1], at=opened)  # late for the one, and in time for the other
    world.write(TRIANGLE[2])
    world.sketchers[FIRST] = zombie
    world.run(1000)
    assert judged(world) == ["short", "replay"]


def test_a_point_is_offered_once_and_only_for_the_cuts_that_it_lies_between():
    world = with_request()
    lane, task = Lane(), world.config.tasks()["first"]
    while found := next_window(world.plan, lane, world.find_cut):
        lane, interval = found
    state = structs.replace(world.stored_state(), spent_through=0)
    points = Points(world.plan, KEYS.fingerprint, state)
    assert not Points(world.plan, b"another key", state).supply("first", task, interval)[0].pool
    assert not points.supply("first", task, replace(interval, start=world.cuts[0]))[0].pool
    assert not points.supply("first", task, replace(interval, end_time=interval.end_time + 1000))[0].pool
    assert [len(points.supply("first", task, interval)[0].pool) for _ in range(2)] == [1, 0]


def test_each_key_salt_query_and_window_has_its_own_point():
    plan = configure_short(span="1s").plan()
    families = [WindowPoints(plan, key, salt) for key in (b"k", b"l") for salt in (b"s", b"t")]
    windows = [("a", 1), ("a", 11), ("a1", 1), ("b", 1)]
    assert len({family.seed(*window) for family in families for window in windows}) == 16


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("span", ["all", "1s", "3s"])
def test_no_storm_shows_a_point_twice_or_rejects_an_honest_prover(span, seed):
    random = Random(f"{span} {seed}")
    world, zombies = started(span, ("first", "second"), partitions=2, timeout="1h", pool=4), []
    edges = random.sample(list(combinations(range(NODES - 1), 2)), 21)
    for _ in range(45):
        world.now += random.choice([100, 250, 500])
        partition = random.choice(list(world.logs))
        if edges and random.random() < 0.5:
            stamp = world.now - random.choice([0, 0, 0, 1500])
            world.write((*edges.pop(), random.choice([1, 2])), to=partition, at=stamp)
        if random.random() < 0.15:
            zombies = [*zombies[-1:], world.sketchers[partition]]
            world.sketchers[partition] = world.new_sketcher(partition)
        for sketcher in random.sample([*world.sketchers.values(), *zombies], 2 + len(zombies)):
            if random.random() < 0.7:
                world.sketch(sketcher, random.choice([1, None]))
        if random.random() < 0.05:
            world.ask("triangles", proof="short")
        for request in world.unanswered():
            if random.random() < 0.15:
                world.interrupt(request)
            world.hear(world.proof(request))
        world.step_judge()
        world.restart_judge() if random.random() < 0.04 else world.commit()
    assert set(judged(world)) == {"short", "replay"} and set(world.outcomes()) == {"accept"}
