"""A seeded fault run on a keyed topic, while the producer and the log cleaner keep going.

`make fault-run-keyed` runs it.
"""

import argparse
import random
import re
import shutil
import tempfile
import time
from collections import Counter
from datetime import datetime
from pathlib import Path

from tests.broker import LocalKafka
from tests.kafka.fault_run import is_judge
from tests.kafka.keyed_topic import HARD_CLEANER, KeyedTopic, compacted
from tests.kafka.pipeline import Pipeline, eventually
from tests.kafka.recompute import assert_each_window_once

PARTITIONS = 4
KEYS = 800
TOMBSTONES_LAST = 8
TIMEOUT = 40
EVERY = 2
QUERIES = [
    {"name": "parts", "kind": "components", "proof": "incremental"},
    {"name": "rings", "kind": "strong_components"},
]
SECTIONS = {
    "input": {"keyed": True},
    "window": {"every": f"{EVERY}s", "timeout": f"{TIMEOUT}s", "backlog": "latest"},
    "queries": QUERIES,
    "prover": {"snapshot_every": "3s"},
}


class Faults:
    def __init__(self, run: Pipeline, topic: KeyedTopic) -> None:
        self._run, self._topic = run, topic
        self.verifiers = [run.start("verifier") for _ in range(2)]
        self.prover = run.start("prover")
        self.absences: list[tuple[float, float]] = []  # of the prover

    def _kill_verifier(self, *, judge: bool) -> None:
        self.verifiers.sort(key=lambda each: is_judge(each) == judge)
        self.verifiers.pop().kill()
        self.verifiers.append(self._run.start("verifier"))

    def kill_the_judge(self) -> None:
        self._kill_verifier(judge=True)

    def kill_the_other_verifier(self) -> None:
        self._kill_verifier(judge=False)

    def kill_the_prover(self, meanwhile=lambda: None) -> None:
        began = time.time()
        self.prover.kill()
        meanwhile()
        self.prover = self._run.start("prover")
        self.prover.says("started")
        self.absences.append((began, time.time()))

    def lose_the_snapshot(self) -> None:
        self.kill_the_prover(lambda: shutil.rmtree(self._run.folder / "state"))

    def outlast_the_tombstones(self) -> None:
        for verifier in self.verifiers:
            verifier.kill()
        unread = self._topic.ends()
        eventually(lambda: self._topic.cleaned(unread)["expired"], "a tombstone to expire unread")
        self.verifiers = [self._run.start("verifier") for _ in range(2)]


def new_readings(run: Pipeline) -> list[str]:
    return [cause for each in run.processes for cause in re.findall("beginning, because (.*)", each.log)]


def keyed_fault_run(run: Pipeline, seed: int) -> dict:
    run.create_topic(PARTITIONS, compacted(every=2, tombstones_last=TOMBSTONES_LAST))
    topic = KeyedTopic(run, seed, partitions=PARTITIONS, keys=KEYS)
    topic.churn(3 * KEYS)
    with topic.churning(4):
        run.run("init")
        eventually(lambda: topic.cleaned()["expired"], "the cleaner")
        print(f"cleaned before the first reading: {topic.cleaned()}", flush=True)
        faults = Faults(run, topic)
        steps = [faults.kill_the_judge, faults.kill_the_other_verifier, faults.kill_the_prover]
        steps += [faults.lose_the_snapshot, faults.outlast_the_tombstones]
        random.Random(seed).shuffle(steps)
        for step in [None, *steps]:
            readings = len(new_readings(run))
            if step:
                step()
            began = time.monotonic()
            for query in QUERIES:
                topic.accepted(query["name"])
            print(
                f"{step.__name__ if step else 'start'}: recovered in {time.monotonic() - began:.0f} s, "
                f"with {len(new_readings(run)) - readings} new readings",
                flush=True,
            )
    for query in QUERIES:
        topic.accepted(query["name"])
    for worker in (workers := [*faults.verifiers, faults.prover]):
        worker.says("started")
    assert {worker.stop() for worker in workers} == {0}
    assert any("delete.retention.ms" in cause for cause in new_readings(run))
    return audit(run, topic, faults.absences)


def audit(run: Pipeline, topic: KeyedTopic, absences: list[tuple[float, float]]) -> dict:
    for verdict in run.verdicts():
        assert not verdict["warnings"]
        if not verdict["reason"]:
            topic.confirm(verdict)
        elif verdict["reason"]["code"] == "timeout":
            issued = datetime.fromisoformat(verdict["issued"]).timestamp()
            assert any(began < issued < ended + TIMEOUT for began, ended in absences), verdict
        else:
            assert verdict["reason"]["code"] == "input_unavailable", verdict
    for query in QUERIES:
        assert_each_window_once(run.verdicts(query["name"]), tumbling=False)
    verdicts = run.verdicts("parts")
    first, last = (datetime.fromisoformat(verdicts[place]["window"]["end"]) for place in (0, -1))
    return {
        "written": sum(map(len, topic.history.values())),
        "cleaned": topic.cleaned(),
        "windows": round((last - first).total_seconds() / EVERY) + 1,
        "outcomes": dict(
            Counter(each["reason"]["code"] if each["reason"] else "accept" for each in verdicts)
        ),
        "passed_over": sum(each["window"]["passed_over"] for each in verdicts[1:]),
        "new readings": dict(Counter(cause[:40] for cause in new_readings(run))),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    seed = parser.parse_args().seed
    with tempfile.TemporaryDirectory() as folder, LocalKafka(HARD_CLEANER) as kafka:
        run = Pipeline(kafka.address, Path(folder), **SECTIONS)
        try:
            print(f"passed with {keyed_fault_run(run, seed)}", flush=True)
        except BaseException:
            print(run.logs(), Counter(new_readings(run)))
            raise
        finally:
            run.close()


if __name__ == "__main__":
    main()
