"""Incremental proofs on real Kafka, against networkx: what each fault and each command costs in replays."""

import shutil
from contextlib import closing
from random import Random

import networkx as nx
import pytest

from streamverify_kafka import Producer
from tests.kafka import hostile
from tests.kafka.pipeline import edge, eventually
from tests.kafka.recompute import Log, assert_each_window_once, confirm_all, from_nothing, ranges

SOURCE = "acct-0"
QUERIES = [
    {"name": "parts", "kind": "components", "proof": "incremental"},
    {"name": "rings", "kind": "dag", "proof": "incremental"},
    {"name": "routes", "kind": "shortest_paths", "source": SOURCE, "proof": "incremental"},
]
QUICK = {"every": "500ms", "idle": "500ms"}


class Payments:
    """From lower accounts to higher ones, so that a ring comes only when a test sends one."""

    def __init__(self, run) -> None:
        self._run, self._random, self._held, self.sent = run, Random(1), [], 0

    def send(self, *records: bytes) -> None:
        """These, or else some new payments and a refund."""
        if not records:
            refunded = [self._held.pop(self._random.randrange(len(self._held)))] if self._held else []
            pairs = [(0, 1), *(sorted(self._random.sample(range(40), 2)) for _ in range(5))]
            new = [(f"acct-{low}", f"acct-{high}", self._random.randrange(1, 9)) for low, high in pairs]
            records = *(edge(*each) for each in new), *(edge(*each, -1) for each in refunded)
            self._held += new
        self._run.produce(records, partition=self.sent % 4)
        self.sent += len(records)

    def judged(self, *records: bytes) -> None:
        """Sends, and waits until every query has a verdict on all that was sent."""
        seen = len(self._run.verdicts())
        self.send(*records)
        for query in self._run.settings["queries"]:
            eventually(
                lambda name=query["name"]: any(map(self._covers, self._since(seen, name))), "a verdict"
            )

    def _since(self, seen: int, query: str) -> list[dict]:
        return [verdict for verdict in self._run.verdicts()[seen:] if verdict["query"] == query]

    def _covers(self, verdict: dict) -> bool:
        return sum(end for _, end in ranges(verdict).values()) == self.sent


def replays(run) -> list[int]:
    return [len(from_nothing(run.verdicts(query["name"]))) for query in QUERIES]


@pytest.mark.long
def test_only_a_lost_snapshot_a_new_case_a_new_key_and_a_reset_cost_a_replay(pipeline):
    run = pipeline(window=QUICK, queries=QUERIES)
    payments = Payments(run)
    verifier, prover = run.start_both()

    def costs(expected: list[int], why: str, *records: bytes) -> None:
        before = replays(run)
        payments.judged(*records)
        payments.judged()
        assert [now - then for now, then in zip(replays(run), before, strict=True)] == expected, why

    costs([1, 1, 1], "the first window")
    for delta, expected in (1, [0, 1, 0]), (-1, [0, 0, 0]), (1, [0, 0, 0]), (-1, [0, 0, 0]):
        costs(expected, "a ring", edge(SOURCE, "mule", 1, delta), edge("mule", SOURCE, 1, delta))

    verifier.kill()
    verifier = run.start("verifier")
    costs([0, 0, 0], "a killed verifier")

    assert prover.stop() == 0
    prover = run.start("prover")
    costs([0, 0, 0], "a prover with its snapshot")

    prover.kill()
    shutil.rmtree(run.folder / "state")
    run.start("prover")
    costs([1, 1, 1], "a prover with no snapshot")

    assert verifier.stop() == 0
    new_key = run.folder / "next.key"
    run.run("rekey", "--key-file", run.key_file, "--new-key-file", new_key)
    verifier = run.start("verifier", "--key-file", new_key)
    costs([1, 1, 1], "a new key")
    for query in QUERIES:
        assert_each_window_once(run.verdicts(query["name"]), tumbling=False)

    assert verifier.stop() == 0
    run.run("reset", "--yes")
    run.start("verifier", "--key-file", new_key)
    costs([1, 2, 1], "a reset, which goes through the ring again")
    assert {verdict["proof"]["mode"] for verdict in confirm_all(run)} == {"incremental"}


def test_two_provers_patch_a_sliding_window_and_another_kind_falls_back(pipeline):
    strong = {"name": "strong", "kind": "strong_components", "proof": "incremental"}
    run = pipeline(window=QUICK | {"span": "2s"}, queries=[*QUERIES, strong])
    payments, verifier = Payments(run), run.start("verifier")
    provers = [run.start("prover", "--state-dir", run.folder / f"state-{number}") for number in range(2)]

    def both_have_proved() -> bool:
        payments.judged()
        return all(": sent " in prover.log for prover in provers)

    eventually(both_have_proved, "a proof from each prover")
    shared = replays(run)
    for _ in range(6):
        payments.judged()
    assert replays(run) == shared
    assert max(shared) <= 2  # the first, and one if the query moved to the prover that joined later

    provers[0].stop()
    for _ in range(2):
        payments.judged()
    assert {now - then for now, then in zip(replays(run), shared, strict=True)} <= {0, 1}

    verdicts, log = run.verdicts(), Log(run)
    assert any(start for start, _ in ranges(verdicts[-1]).values())
    for verdict in verdicts:
        proof = verdict["proof"]
        if verdict["query"] == "strong":
            assert (proof["mode"], proof["fallback"]) == ("replay", "this kind has no incremental proof")
            assert verdict["answer"]["value"] == verdict["answer"]["nodes"]  # there is no ring
        else:
            assert proof["mode"] == "incremental"
            log.confirm(verdict)
    assert verifier.log.count("strong: a replay stood in, because this kind has no incremental proof") == 1


def test_a_reject_leaves_the_base(pipeline):
    run = pipeline(window=QUICK, queries=QUERIES[:1])
    payments = Payments(run)
    _, prover = run.start_both()
    payments.judged()
    (base,) = from_nothing(run.verdicts())
    assert prover.stop() == 0

    payments.send()
    with closing(hostile.Puppet(run)) as puppet:
        requests = iter(lambda: puppet.next_request("parts"), None)
        request = next(each for each in requests if sum(span.end for span in each.spans) == payments.sent)
        puppet.send(hostile.proof(request, [(SOURCE, "acct-1")]))
    rejected = run.verdict(lambda verdict: verdict["verdict"] == "reject")
    assert rejected["reason"]["code"] == "fingerprint_mismatch"

    run.start("prover")
    patched = run.verdict(bool, after=run.verdicts().index(rejected) + 1)
    Log(run).confirm(patched)
    assert patched["proof"]["base"] == base["id"]


def test_the_verifier_suggests_the_mode_once_when_large_replays_follow_small_changes(pipeline):
    run = pipeline(window=QUICK, input={"format": "packed"})
    graph = nx.gnm_random_graph(40_000, 80_000, seed=1)
    with Producer(run.config) as producer:
        producer.send([(f"acct-{low}", f"acct-{high}") for low, high in graph.edges])
        producer.flush()
        verifier, _ = run.start_both()
        assert run.verdict_on(80_000)["proof"]["warning"] is None
        for number in 1, 2:
            producer.send([(SOURCE, f"new-{number}")])
            producer.flush()
            advised = run.verdict_on(80_000 + number)
    assert 'set proof = "incremental"' in advised["proof"]["warning"]
    assert verifier.stop() == 0
    assert verifier.log.count('set proof = "incremental"') == 1
