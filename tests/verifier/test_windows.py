import pytest

from tests.verifier.world import BAD, EVERY, FIRST, SECOND, START, World, configure, ranges


def counts(world):
    return [verdict.window.records for verdict in world.verdicts]


def test_nothing_is_judged_before_the_first_record():
    world = World(configure())
    world.run(5000)
    assert not world.verdicts


@pytest.mark.parametrize(
    ("span", "records"), [("all", [1, 2, 3]), ("1s", [1, 0, 1, 0, 1]), ("1h", [1, 0, 1, 0, 1])]
)
def test_empty_history_yields_no_flood(span, records):
    world = World(configure(span=span), partitions=2)
    for days in (900, 500, 1):
        world.write((1, days), at=START - days * 86_400_000)
    world.run(3000)
    assert counts(world)[: len(records)] == records
    assert len(world.verdicts) <= len(records) + 3
    assert world.verdicts[0].window.end.timestamp() * 1000 == START - 900 * 86_400_000 + EVERY


def test_a_record_leaves_a_sliding_window_on_time():
    world = World(configure(span="3s"))
    world.write((1, 2))
    world.run(1000)
    world.write((2, 3))
    world.run(5500)
    assert counts(world) == [1, 2, 2, 1, 0, 0]


def test_a_quiet_partition_holds_up_no_window():
    world = World(configure(), partitions=2)
    world.write((1, 2))
    world.run(3500)
    assert [ranges(verdict) for verdict in world.verdicts] == [[(0, 1), (0, 0)]] * 3


def test_an_added_partition_joins_from_its_beginning():
    world = World(configure(span="1s"))
    world.write((1, 2))
    world.run(2500)
    world.add_partition()
    world.write((3, 4), (4, 5), to=SECOND, at=5000)
    world.run(4000)
    assert [ranges(verdict) for verdict in world.verdicts if verdict.window.records] == [
        [(0, 1)],
        [(1, 1), (0, 2)],
    ]


def test_a_partition_is_not_dropped_by_a_judge_with_old_metadata():
    world = World(configure(), partitions=2)
    world.write((1, 2), to=SECOND)
    world.run(3500)
    world.now += 1000
    for sketcher in world.sketchers.values():
        world.sketch(sketcher)
    world.judge.step(world.now, [FIRST])
    assert [list(cut.marks) for cut in world.judge.outbox.cuts] == [[FIRST, SECOND]]


def test_a_zombie_cannot_take_a_cut_back_in_the_log():
    world = World(configure(span="1s"))
    world.write((1, 2), (2, 3), (3, 4))
    zombie = world.new_sketcher(FIRST)
    world.sketch(zombie, 1)
    world.run(1500)
    world.now += 1000
    world.checkpoints.append(zombie.tick(world.now, True))
    world.run(1000)
    assert [ranges(verdict) for verdict in world.verdicts] == [[(0, 3)], [(3, 3)], [(3, 3)]]


def test_replayed_cuts_and_checkpoints_bring_no_window_back():
    world = World(configure(span="1s"))
    for second in range(5):
        world.write((second, "a"))
        world.run(1000)
        world.cuts += world.cuts[:2]
        world.checkpoints += world.checkpoints[:3]
    world.run(500)
    assert [ranges(verdict) for verdict in world.verdicts] == [[(n, n + 1)] for n in range(5)]


@pytest.mark.parametrize(("span", "afterwards"), [("all", "input_unavailable"), ("1s", "accept")])
def test_no_verdict_covers_lost_offsets(span, afterwards):
    world = World(configure(span=span))
    world.write((1, 2))
    world.run(1500)
    world.write((2, 3), (3, 4))
    world.sketchers[FIRST].lose(3)
    world.run(2000)
    assert world.outcomes() == ["accept", "input_unavailable", afterwards]
    assert "retention deleted 2 offsets" in world.verdicts[1].reason.detail


def test_one_workers_loss_does_not_cancel_anothers():
    world = World(configure(span="1s"), partitions=2)
    world.write((1, 2))
    world.write((3, 4), to=SECOND)
    for sketcher in world.sketchers.values():
        world.sketch(sketcher)
    world.write((5, 6))
    world.write((7, 8), to=SECOND)
    whole, lossy = world.new_sketcher(FIRST), world.new_sketcher(SECOND)
    world.sketchers[FIRST].lose(2)
    lossy.lose(1)
    world.run(1500)
    world.sketchers = {FIRST: whole, SECOND: lossy}
    world.run(1000)
    assert world.outcomes()[:2] == ["input_unavailable"] * 2


@pytest.mark.parametrize(("span", "at_handover"), [("all", "accept"), ("1s", "input_unavailable")])
def test_windows_go_on_after_two_workers_began_at_different_offsets(span, at_handover):
    world = World(configure(span=span))
    world.write((1, 2), (2, 3), (3, 4))
    later = world.new_sketcher(FIRST, origin=1)
    world.run(1500)
    world.sketchers[FIRST] = later
    world.run(2000)
    assert world.outcomes() == ["accept", at_handover, "accept"]
    world.confirm(world.verdicts[-1])


def test_a_halt_outlives_its_window_and_a_restart():
    world = World(configure(reading={"on_bad_record": "halt"}, span="1s"), partitions=2)
    world.write((1, 2))
    world.run(2500)
    world.write((2, 3), BAD, BAD, to=SECOND)
    world.run(1000)
    world.sketchers[SECOND] = world.new_sketcher(SECOND)
    world.ask()
    world.run(1000)
    assert world.outcomes() == ["accept"] * 2 + ["input_unavailable"] * 3
    assert all("halted at edges[1] offset 1: " in verdict.reason.detail for verdict in world.verdicts[2:])


def test_the_latest_window_counts_those_that_were_passed_over():
    world = World(configure(backlog="latest"))
    for second in range(6):
        world.write((second, "a"), at=START + (second - 5) * EVERY)
    world.run(1500)
    assert [(each.window.records, each.window.passed_over) for each in world.verdicts] == [(5, 4), (6, 0)]


def test_an_added_query_starts_at_the_present():
    world = World(configure())
    world.write((1, 2))
    world.run(3500)
    world.config = configure(("components", "dag"))
    world.restart_judge()
    world.run(1000)
    assert [verdict.query for verdict in world.verdicts].count("dag") == 1


def test_a_long_backlog_is_worked_off_in_bounded_steps():
    world = World(configure(reading={"on_bad_record": "halt"}))
    for second in range(1, 400):
        world.write(BAD, at=second * EVERY)
    world.sketch(world.sketchers[FIRST])
    world.step_judge()
    assert len(world.judge.outbox.cuts) == 100
    for _ in range(4):
        world.commit()
        world.step_judge()
    world.state = World(world.config).state
    world.restart_judge()
    world.step_judge()
    assert len(world.judge.outbox.verdicts) == 100


def test_an_outage_yields_no_flood_of_sliding_windows():
    world = World(configure(span="10s"))
    world.write((1, 2))
    world.run(5500)
    world.now += 3_600_000
    world.run(250)
    assert counts(world) == [1] * 5 + [0, 0]
