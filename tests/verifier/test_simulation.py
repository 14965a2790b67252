"""Seeded runs in which everything that may go wrong does, while the prover stays honest."""

from collections import Counter
from datetime import timedelta
from itertools import pairwise
from pathlib import Path
from random import Random

import pytest

from streamverify_kafka.prover import store
from streamverify_kafka.prover.snapshot import load_snapshot, save_snapshot
from streamverify_kafka.wire.verdict import Verdict
from tests.verifier.world import BAD, EVERY, START, World, configure, ranges

NODES = [0, 1, 2, 3, 4, "a", "b", "c"]
QUERIES = ("components", "dag")
YEAR = 365 * 86_400_000


class Storm:
    def __init__(self, world: World, random: Random, snapshot: Path) -> None:
        self.world, self.random, self.snapshot = world, random, snapshot
        self.zombies = []
        self.in_flight: list[list[bytes]] = []
        self.ends_when_asked: dict[str, list[int]] = {}
        self.silent_until = 0

    def chance(self, probability: float) -> bool:
        return self.random.random() < probability

    def write(self, time: int) -> None:
        choice = self.random.choice
        log = choice(list(self.world.logs.values()))
        update = choice(NODES), choice(NODES), choice([1, 1, 2]), choice([1, 1, 1, -1])
        stamp = choice([time] * 8 + [time - 3 * EVERY, time + YEAR, -1])
        log.append(choice([update] * 10 + [BAD, None]), stamp)
        log.end += choice([0, 0, 0, 1, 2])

    def load_history(self) -> None:
        time = START - YEAR
        for _ in range(self.random.choice([0, 12])):
            time += self.random.choice([0, 300, 1000, 2500, YEAR // 20])
            self.write(time)

    def step(self) -> None:
        world = self.world
        world.now += self.random.choice([50, 200, 400] * 10 + [4000])
        for _ in range(self.random.choice([0, 0, 0, 1, 3])):
            self.write(world.now)
        if self.chance(0.03):
            world.add_partition()
        if self.chance(0.06):
            name = f"question-{len(self.ends_when_asked)}"
            self.ends_when_asked[name] = list(world.input_ends().values())
            world.ask("shortest_path", id=name, params={"source": 0, "target": "a"})
        self.sketch()
        self.prove()
        world.step_judge()
        if self.chance(0.07):
            world.restart_judge()
        else:
            world.commit()

    def sketch(self) -> None:
        world = self.world
        if self.chance(0.15):
            partition = self.random.choice(list(world.logs))
            self.zombies = [*self.zombies[-2:], world.sketchers[partition]]
            world.sketchers[partition] = world.new_sketcher(partition)
        workers = [*world.sketchers.values(), *self.zombies]
        for sketcher in self.random.sample(workers, len(workers)):
            if self.chance(0.7):
                world.sketch(sketcher, self.random.choice([1, 3, None]))

    def prove(self) -> None:
        world = self.world
        if self.chance(0.015):
            self.silent_until = world.now + 8000
        if world.now < self.silent_until:
            return
        if self.chance(0.1):
            save_snapshot(world.store, self.snapshot, {})
        if self.chance(0.06):
            world.store = world.empty_store()
            if self.snapshot.exists():
                load_snapshot(world.store, self.snapshot, {})
            self.in_flight.clear()
            for request in world.requests[-3:]:
                if request.id in world.sent and self.chance(0.7):
                    self.in_flight.append(world.proof(request, self.random.getrandbits(64)))
        self.in_flight += [world.proof(request) for request in world.unanswered() if self.chance(0.8)]
        for chunks in self.in_flight:
            some = self.random.choice([2, 100, 100])
            world.hear(chunks[:some])
            del chunks[:some]

    def calm(self) -> None:
        """Run undisturbed until every query has caught up."""
        world = self.world
        for chunks in self.in_flight:
            world.hear(chunks)
        world.run(12_000)


def padded(values: list[int], length: int) -> list[int]:
    return values + [0] * (length - len(values))


def assert_windows_fit_together(world: World, verdicts: list[Verdict]) -> None:
    span, width = world.plan.span, len(world.logs)
    times = [verdict.window.end for verdict in verdicts]
    starts, ends = ([padded([each[side] for each in ranges(v)], width) for v in verdicts] for side in (0, 1))
    assert all(earlier < later for earlier, later in pairwise(times)), "two verdicts for one window"
    assert ends[-1] == list(world.input_ends().values())
    for series in (starts, ends):
        assert all(a <= b for pair in pairwise(series) for a, b in zip(*pair, strict=True))

    def between(first: list[int], last: list[int]) -> int:
        return sum(len(log.between(a, b)) for log, a, b in zip(world.logs.values(), first, last, strict=True))

    if span is None:
        assert not any(map(any, starts))
        return
    for verdict, start in zip(verdicts, starts, strict=True):
        assert verdict.window.end - verdict.window.start == timedelta(milliseconds=span * EVERY)
        if not world.plan.skip_backlog:
            before = [end for time, end in zip(times, ends, strict=True) if time <= verdict.window.start]
            if span == 1 and before:
                assert start == before[-1], "a gap or an overlap"
            assert between([0] * width, start) == between([0] * width, before[-1] if before else [0] * width)
    if span == 1 and not world.plan.skip_backlog:
        assert sum(verdict.window.records for verdict in verdicts) == between([0] * width, ends[-1])


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("backlog", ["all", "latest"])
@pytest.mark.parametrize("span", ["all", "1s", "3s"])
def test_each_window_gets_one_true_verdict(span, backlog, seed, tmp_path, monkeypatch):
    monkeypatch.setattr(store, "_FEWEST_UPDATES_TO_MERGE", 3)
    monkeypatch.setattr(store, "_FEWEST_NAMES_TO_SWEEP", 0)
    random = Random(f"{span} {backlog} {seed}")
    reading = {"weights": "additive"} if seed % 4 == 3 else {}
    world = World(configure(QUERIES, reading, span=span, backlog=backlog), random.randint(1, 3))
    storm = Storm(world, random, tmp_path / "snapshot")
    storm.load_history()
    for _ in range(60):
        storm.step()
    storm.calm()

    assert set(world.outcomes()) <= {"accept", "timeout"}
    assert max(Counter(verdict.id for verdict in world.verdicts).values()) == 1
    for verdict in world.verdicts:
        world.confirm(verdict)

    asked = {verdict.id: verdict for verdict in world.verdicts if verdict.query == "ask"}
    assert asked.keys() == storm.ends_when_asked.keys()
    for name, ends in storm.ends_when_asked.items():
        assert all(end <= covered for end, (_, covered) in zip(ends, ranges(asked[name]), strict=False))

    lanes = [[verdict for verdict in world.verdicts if verdict.query == query] for query in QUERIES]
    for verdicts in lanes:
        assert verdicts[-1].accepted
        assert_windows_fit_together(world, verdicts)
    assert len({sum(1 + verdict.window.passed_over for verdict in verdicts) for verdicts in lanes}) == 1
    if backlog == "all":
        assert [verdict.window for verdict in lanes[0]] == [verdict.window for verdict in lanes[1]]


@pytest.mark.parametrize("span", ["all", "1s", "3s"])
def test_neither_side_grows_with_windows(span):
    world = World(configure(QUERIES, span=span), partitions=2)
    for second in range(30):
        world.write((second % 3, "a"), to=list(world.logs)[second % 2])
        world.run(1000)
        if second == 10:
            early = len(world.state)
    assert len(world.state) <= early + 4
    assert not world.read_again
    assert sum(journal.records(0, 100) for journal in world.store.journals.values()) <= 6
    assert set(world.outcomes()) == {"accept"}
