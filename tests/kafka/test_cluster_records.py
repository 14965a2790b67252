"""Transactions, odd timestamps, quiet and added partitions: what an ordinary topic does to its readers."""

from datetime import datetime

from confluent_kafka import Producer
from confluent_kafka.admin import NewPartitions

from tests.kafka.pipeline import PATIENCE, edge, eventually, now
from tests.kafka.recompute import Log, assert_each_window_once, confirm_all, ranges

YEAR = 365 * 86_400_000


def transactional(run, name: str) -> Producer:
    settings = {"transactional.id": f"{run.name}-{name}", "transaction.timeout.ms": 600_000}
    producer = Producer(run.client | settings)
    producer.init_transactions(PATIENCE)
    return producer


def begin(producer: Producer, run, values: list[bytes], partition: int) -> Producer:
    producer.begin_transaction()
    for value in values:
        producer.produce(run.topic, value, partition=partition)
    assert producer.flush(PATIENCE) == 0
    return producer


def reaches(run, *ends: int) -> dict:
    """The first verdict that ends at these offsets of the first partitions."""
    return run.verdict(lambda verdict: tuple(end for _, end in ranges(verdict).values())[: len(ends)] == ends)


def test_transaction_markers_leave_the_last_offset_without_a_record(pipeline):
    run = pipeline(window={"span": "1s"})
    run.start_both()
    producer = transactional(run, "writer")
    begin(producer, run, [edge(1, 2), edge(3, 4)], 0).commit_transaction(PATIENCE)
    reaches(run, 3)
    begin(producer, run, [edge(5, 6)], 1).abort_transaction(PATIENCE)
    run.produce([edge(2, 3)], partition=2)
    reaches(run, 3, 2, 1)
    run.verdict(lambda verdict: ranges(verdict)[run.topic, 2] == (1, 1))

    # The prover has let go of past windows, so it reads these ranges from the topic again.
    asked = run.ask("components")
    Log(run).confirm(asked)
    assert list(ranges(asked).values()) == [(0, 3), (0, 2), (0, 1), (0, 0)]
    assert (asked["window"]["updates"], asked["answer"]["value"]) == (3, 1)
    confirm_all(run)
    assert_each_window_once(run.verdicts("parts"), tumbling=True)


def test_open_and_aborted_transactions_never_count_whatever_the_configuration_says(pipeline):
    run = pipeline(kafka={"isolation.level": "read_uncommitted"})
    run.produce([edge("a", "b")], partition=0)
    producer = transactional(run, "writer")
    begin(producer, run, [edge("aborted", n) for n in range(3)], 0).abort_transaction(PATIENCE)
    begin(producer, run, [edge("c", "d"), edge("d", "e")], 0)
    run.produce([edge("behind", "the open one")], partition=0)
    run.produce([edge("b", "c")], partition=1)
    run.start_both()

    for verdict in reaches(run, 5, 1), run.ask("components"):
        assert ranges(verdict)[run.topic, 0] == (0, 5)  # the last stable offset
        assert (verdict["window"]["updates"], verdict["answer"]["value"]) == (2, 1)
    producer.commit_transaction(PATIENCE)
    after = reaches(run, 9, 1)
    assert (after["window"]["updates"], after["answer"]["value"]) == (5, 2)
    confirm_all(run)


def test_windows_close_when_a_partition_or_the_whole_topic_is_quiet(pipeline):
    run = pipeline(window={"span": "1s"})
    run.start_both()
    run.produce([edge(1, 2), edge(3, 4)], partition=1)
    reaches(run, 0, 2, 0, 0)

    def quiet_windows():
        return [each for each in run.verdicts() if ranges(each)[run.topic, 1] == (2, 2)]

    eventually(lambda: len(quiet_windows()) >= 2, "windows with no records")
    run.produce([edge(5, 6)], partition=3)
    reaches(run, 0, 2, 0, 1)
    assert_each_window_once(confirm_all(run), tumbling=True)


def test_a_record_stamped_next_year_or_not_at_all_counts_now_and_moves_no_other(pipeline):
    run = pipeline(init=False, window={"every": "1h", "span": "1h"})
    # Since Kafka 4, a topic refuses timestamps more than an hour ahead unless it is told otherwise.
    run.create_topic(1, {"message.timestamp.after.max.ms": str(2 * YEAR)})
    run.run("init")
    hour = now() // 3_600_000 * 3_600_000 - 10 * 3_600_000
    stamps = [-1, hour + 1, now() + YEAR, hour + 2, -1, hour + 3_600_001, now() + YEAR, hour + 3_600_002]
    for number, stamp in enumerate(stamps):
        run.produce([edge(number, number + 1)], timestamp=stamp)
    assert [record.timestamp()[1] for record in run.records(run.topic)] == stamps
    run.start_both()

    reaches(run, 8)
    verdicts = confirm_all(run)
    assert [ranges(each)[run.topic, 0] for each in verdicts[:2]] == [(0, 5), (5, 8)]
    assert [each["window"]["late"] for each in verdicts[:2]] == [0, 0]
    assert all(ends_at(each) <= now() for each in verdicts)
    assert [ends_at(each) for each in verdicts[:2]] == [hour + 3_600_000, hour + 7_200_000]


def ends_at(verdict: dict) -> int:
    return round(datetime.fromisoformat(verdict["window"]["end"]).timestamp() * 1000)


def test_added_partitions_are_read_from_their_beginning_and_join_the_next_cut(pipeline):
    run = pipeline(window={"span": "1s"}, kafka={"topic.metadata.refresh.interval.ms": 1000})
    run.start_both()
    run.produce([edge(1, 2)], partition=0)
    assert len(ranges(reaches(run, 1))) == 4

    run.admin.create_partitions([NewPartitions(run.topic, 6)])[run.topic].result()
    eventually(
        lambda: len(run.producer.list_topics(run.topic, 5).topics[run.topic].partitions) == 6, "partitions"
    )
    run.produce([edge(2, 3), edge(4, 5)], partition=5)
    reaches(run, 1, 0, 0, 0, 0, 2)
    asked = run.ask("components")
    Log(run).confirm(asked)
    assert (asked["window"]["updates"], asked["answer"]["value"]) == (3, 2)
    confirm_all(run)
    assert_each_window_once(run.verdicts("parts"), tumbling=True)
