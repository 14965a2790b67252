"""Challenges and replies over real Kafka, and the life of secret points."""

import gzip
import random
from contextlib import closing
from itertools import combinations

import networkx as nx
import pytest

from streamverify_kafka import pack
from tests.kafka.live_puppet import LivePuppet, challenges
from tests.kafka.pipeline import edge, eventually
from tests.kafka.recompute import Log

HOUR = 3_600_000
PAST = 400_000 * HOUR
NODES = 40


def history(run, hours, seed=1):
    """Each hour inserts 30 edges that never come again, and deletes 5 of them."""
    chance = random.Random(seed)
    fresh = chance.sample(list(combinations(range(NODES), 2)), 30 * hours)
    for hour in range(hours):
        added = [(*ends, chance.randrange(1, 9)) for ends in fresh[30 * hour : 30 * hour + 30]]
        values = [edge(*each) for each in added] + [edge(*each, -1) for each in added[:5]]
        for partition in range(4):
            run.produce(values[partition::4], partition=partition, timestamp=PAST + hour * HOUR)


def short(name, kind, **params):
    return {"name": name, "kind": kind, "proof": "short", **params}


@pytest.mark.parametrize(
    ("span", "modes"),
    [
        ("1h", ["short"] * 6),
        ("all", ["replay", "short", "short", "replay", "short", "short"]),
        ("3h", ["replay", "short", "short", "replay", "short", "short"]),
    ],
)
def test_windows_take_new_points_and_a_replay_refills_the_pool(pipeline, span, modes):
    queries = [
        short("parts", "components", pool=2, round_variables=6),
        short("route", "shortest_path", source=0, target=30, pool=2, round_variables=6),
    ]
    run = pipeline(
        input={"nodes": NODES, "weight_decimals": 6}, window={"every": "1h", "span": span}, queries=queries
    )
    history(run, 6)
    run.start_both()
    eventually(lambda: all(len(run.verdicts(query["name"])) >= 6 for query in queries), "six windows")
    log = Log(run)
    for query in queries:
        verdicts = run.verdicts(query["name"])[:6]
        assert [verdict["proof"]["mode"] for verdict in verdicts] == modes
        for verdict in verdicts:
            log.confirm(verdict)
            assert (verdict["proof"]["fallback"] is None) == (verdict["proof"]["mode"] == "short")
            assert verdict["proof"]["soundness_bits"] >= 50
    shown = [value for challenge in challenges(run) for value in challenge.values if value > 2**60]
    assert len(set(shown)) == len(shown) > 100


def test_facebooks_triangles_with_deletions_across_partitions(pipeline, datasets):
    file = datasets / "graphs" / "facebook_combined.txt.gz"
    settings = {"nodes": 4039, "directed": False, "format": "packed"}
    run = pipeline(input=settings, window={"every": "1d"}, queries=[])
    graph = nx.parse_edgelist(gzip.decompress(file.read_bytes()).decode().splitlines(), nodetype=int)
    extra = run.folder / "extra.txt"
    extra.write_text(
        "".join(f"{a} {b}\n" for a, b in combinations(range(0, 4039, 200), 2) if not graph.has_edge(a, b))
    )
    run.run("load", file)
    run.run("load", extra)
    run.start_both()
    first = run.ask("triangles", "--proof", "short")
    assert (first["proof"]["mode"], first["proof"]["fallback"]) == ("replay", "no secret point was ready")
    assert first["answer"]["value"] > 1_612_010

    # The deletions are dealt round, so most land on another partition than their insertion.
    pairs = [tuple(map(int, line.split())) for line in extra.read_text().splitlines()]
    for partition in range(4):
        run.produce(pack([(b, a, 1, -1) for a, b in pairs[partition::4]]), partition=partition)
    second = run.ask("triangles", "--proof", "short")
    assert (second["proof"]["mode"], second["answer"]["value"]) == ("short", 1_612_010)
    assert second["proof"]["bytes"] < 10_000


def test_a_stream_that_allows_no_short_proof_gets_a_replay_and_the_reason(pipeline):
    run = pipeline(input={"nodes": 3}, queries=[short("parts", "components")])
    run.produce([edge(0, 1), edge(0, 1), edge(1, 3)])
    run.start_both()
    verdict = run.verdict_on(2)
    assert (verdict["answer"]["value"], verdict["window"]["skipped"]) == (2, 1)
    assert verdict["proof"]["mode"] == "replay"
    assert "repeated" in verdict["proof"]["fallback"]


def tumbling_pipeline(pipeline, **window):
    queries = [short(name, "triangles", round_variables=3) for name in ("one", "two")]
    run = pipeline(input={"nodes": NODES}, window={"every": "1h", "span": "1h", **window}, queries=queries)
    history(run, 1)
    return run, run.start("verifier"), LivePuppet(run, Log(run))


def test_no_point_is_shown_again_after_a_retry_a_second_query_or_a_kill(pipeline):
    run, verifier, puppet = tumbling_pipeline(pipeline)
    with closing(puppet):
        one, two = puppet.next_request("one"), puppet.next_request("two")
        # It hears the whole point, and then starts again.
        learnt = puppet.play(one, end=False)
        assert learnt[0] == [1]
        assert puppet.play(one, rounds=1)[0] == [0]
        other = puppet.play(two, end=False)
        assert len(other) == len(learnt)
        assert not {value for each in learnt[2:] for value in each} & {
            value for each in other[2:] for value in each
        }

        verifier.kill()
        run.start("verifier")
        again = puppet.next_request("two")
        assert (again.spans, again.since) == (two.spans, None)
        assert puppet.play(again)[0] == [0]
        verdict = run.verdict(bool, "two")
    assert (verdict["verdict"], verdict["proof"]["mode"]) == ("accept", "replay")


def test_a_stalled_exchange_times_out_and_loses_its_pool_while_others_go_on(pipeline):
    queries = [short("stalls", "components"), {"name": "parts", "kind": "components"}]
    run = pipeline(input={"nodes": NODES}, window={"every": "1h", "timeout": "8s"}, queries=queries)
    history(run, 3)
    run.start("verifier")
    with closing(LivePuppet(run, Log(run))) as puppet:
        puppet.play(puppet.next_request("stalls"))
        assert puppet.play(puppet.next_request("stalls"), rounds=4)[0] == [1]
        for _ in range(3):
            puppet.play(puppet.next_request("parts"))
        after = puppet.next_request("stalls")
        assert after.since is None
        assert puppet.play(after)[0] == [0]
        eventually(lambda: len(run.verdicts("stalls")) >= 3, "three verdicts")
    outcomes = [(each["query"], (each["reason"] or {}).get("code")) for each in run.verdicts()]
    assert outcomes[: outcomes.index(("stalls", "timeout"))].count(("parts", None)) >= 3
    assert run.verdicts("stalls")[2]["proof"]["fallback"] == "no secret point was ready"
