import pytest

from streamverify_kafka.ingest.records.rows import HaltingRecordError, RowReader
from tests.checks.truth import Update
from tests.verifier.world import BAD, EVERY, FIRST, START, Record, World, columns, configure

NOW = START // EVERY  # the boundary at the clock's start
EDGE = Update(1, 2)


def feed(sketcher, *timestamps, now=START, content=EDGE):
    records = [Record(offset, stamp, content) for offset, stamp in enumerate(timestamps, sketcher.offset)]
    return sketcher.feed(*columns(records), now)


def places(sketched):
    return [(checkpoint.until, checkpoint.offset) for checkpoint in sketched.checkpoints]


@pytest.fixture
def sketcher():
    return World(configure()).sketchers[FIRST]


def test_a_later_timestamp_cuts_just_before_itself(sketcher):
    assert places(feed(sketcher, 5000, 5999, 6000, 9000)) == [(5, 0), (6, 2), (9, 3)]


def test_a_late_record_counts_in_the_open_window(sketcher):
    feed(sketcher, 5000)
    sketched = feed(sketcher, 1000, 7000, 6000)
    assert places(sketched) == [(7, 2)]
    assert (sketched.counts.records, sketched.counts.late) == (3, 2)


@pytest.mark.parametrize("stamp", [-1, 0, START + 1, 2**63 - 1])
def test_a_future_or_missing_timestamp_moves_nothing(sketcher, stamp):
    sketched = feed(sketcher, 5000, stamp, 5001)
    assert places(sketched) == [(5, 0)]
    assert (sketched.counts.records, sketched.counts.late) == (3, 0)


def test_records_without_a_timestamp_belong_to_the_first_window(sketcher):
    assert places(feed(sketcher, -1, -1, 5000, 6000)) == [(5, 0), (6, 3)]


def test_a_record_is_never_counted_twice(sketcher):
    feed(sketcher, 5000, 5000)
    sketcher.pass_markers(1)
    with pytest.raises(RuntimeError, match="offset 1 would count twice"):
        sketcher.feed(*columns([Record(1, 5000, EDGE)]), START)


def test_a_bad_record_is_named_by_its_place_in_the_whole_run(sketcher):
    assert [bad.index for bad in feed(sketcher, 5000, 6000, 7000, content=BAD).bad] == [0, 1, 2]


def test_a_failing_reader_changes_nothing():
    world = World(configure())
    read = world.reader.read

    class Failing:
        def read(self, values):
            if BAD in values:
                raise ConnectionError
            return read(values)

    world.reader = Failing()
    sketcher = world.new_sketcher(FIRST)
    before = sketcher.checkpoint()
    with pytest.raises(ConnectionError):
        sketcher.feed(*columns([Record(0, 5000, EDGE), Record(1, 6000, BAD)]), START)
    assert sketcher.checkpoint() == before


def test_the_clock_cuts_after_the_grace_and_only_at_the_end_of_the_log(sketcher):
    feed(sketcher, START)
    sketcher.tick(START + 1099, True)
    sketcher.tick(START + 1100, False)
    assert sketcher.checkpoint().until == NOW
    checkpoint = sketcher.tick(START + 1100, True)
    assert (checkpoint.until, checkpoint.live) == (NOW + 1, True)


def test_the_clock_waits_for_history_to_stand_still(sketcher):
    for pause in range(0, 6000, 1500):
        assert not feed(sketcher, 5000 + pause, now=START + pause).counts.late
        sketcher.tick(START + pause + 1400, True)
    assert sketcher.checkpoint().until == 9
    assert sketcher.tick(START + 6500, True).until == NOW + 6


def test_the_clock_waits_for_history_that_has_reached_the_last_window():
    sketcher = World(configure(every="1h")).sketchers[FIRST]
    feed(sketcher, START - 1000, now=START + 60_000)
    sketcher.tick(START + 60_000, True)
    assert sketcher.checkpoint().until == START // 3_600_000 - 1


def test_the_clock_cuts_a_boundary_once(sketcher):
    feed(sketcher, START)
    sketcher.tick(START + 9000, True)
    assert sketcher.tick(START + 9001, True) is None


def test_progress_is_saved_soon_and_a_quiet_partition_seldom(sketcher):
    feed(sketcher, 5000)
    assert sketcher.tick(START + 499, False) is None
    assert sketcher.tick(START + 500, False).offset == 1
    assert sketcher.tick(START + 60_499, False) is None
    assert sketcher.tick(START + 60_500, False).offset == 1


def test_progress_is_saved_after_the_clock_is_set_back(sketcher):
    feed(sketcher, 5000)
    assert sketcher.tick(START - 3_600_000, False).offset == 1


@pytest.mark.parametrize("halts", [False, True])
def test_a_bad_record_is_skipped_unless_counting_on_would_be_wrong(halts):
    def rows(_):
        raise (HaltingRecordError if halts else ValueError)("truncated")

    world = World(configure())
    world.reader = RowReader(rows, world.plan.shape)
    sketcher = world.new_sketcher(FIRST)
    assert feed(sketcher, 5000).counts.skipped == 1
    assert sketcher.checkpoint().halted == ("halted at edges[0] offset 0: truncated" if halts else "")
