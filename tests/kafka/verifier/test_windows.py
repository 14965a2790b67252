"""Windows on real Kafka, each compared with networkx on the verdict's own offsets."""

import gzip
import random
import secrets
from collections import Counter
from datetime import datetime, timedelta

import pytest

from tests.kafka.pipeline import edge, eventually, now
from tests.kafka.recompute import Log, assert_each_window_once

DAY = 86_400_000
ALL_QUERIES = [
    {"name": "parts", "kind": "components"},
    {"name": "rings", "kind": "dag"},
    {"name": "sides", "kind": "bipartite"},
    {"name": "hops", "kind": "bfs", "source": 1},
    {"name": "route", "kind": "shortest_path", "source": 1, "target": 7},
    {"name": "routes", "kind": "shortest_paths", "source": 1},
]


def caught_up(verdict):
    return datetime.fromisoformat(verdict["window"]["end"]).timestamp() * 1000 > now() - 90 * DAY


@pytest.mark.parametrize("span", ["all", "90d"])
@pytest.mark.long
def test_bitcoin_otc_with_its_own_timestamps(pipeline, datasets, span):
    file = datasets / "graphs" / "soc-sign-bitcoinotc.csv.gz"
    # Bellman-Ford in networkx takes minutes to notice this graph's negative cycles.
    queries = ALL_QUERIES[:4]
    run = pipeline(window={"every": "90d", "span": span}, queries=queries)
    run.run("load", file, "--columns", "source,target,weight,time")
    run.start_both()
    for query in queries:
        run.verdict(caught_up, query["name"])

    log = Log(run)
    assert len(log.updates) == 4
    for verdict in sorted(run.verdicts(), key=lambda verdict: verdict["window"]["end"]):
        log.confirm(verdict)
        assert verdict["window"]["late"] == 0
    for query in queries:
        assert_each_window_once(run.verdicts(query["name"]), tumbling=span != "all")

    rows = [line.split(",") for line in gzip.decompress(file.read_bytes()).decode().split()]
    quarters = Counter(int(float(row[3]) * 1000) // (90 * DAY) for row in rows)
    sizes = [quarters[quarter] for quarter in sorted(quarters)]
    updates = [verdict["window"]["updates"] for verdict in run.verdicts("parts")]
    if span != "all":
        assert updates == [*sizes, 0, 0]  # and no flood for the years since
        return
    assert updates == [sum(sizes[: count + 1]) for count in range(len(sizes))] + [35_592]
    assert run.verdicts("parts")[-1]["answer"]["value"] == 4

    gone = run.folder / "gone.csv"
    gone.write_text("".join(",".join(row[:3]) + "\n" for row in rows if "35" in row[:2] or "1" in row[:2]))
    run.run("load", gone, "--delete")
    after = run.ask("components")
    Log(run).confirm(after)
    assert after["answer"]["edges"] == 35_592 - len(gone.read_text().split())
    assert after["answer"]["value"] != 4


@pytest.mark.parametrize("span", ["all", "1h", "3h"])
def test_random_history_with_deletions_on_two_topics(pipeline, span):
    topics = [f"{name}-{secrets.token_hex(5)}" for name in ("east", "west")]
    run = pipeline(input={"topics": topics}, window={"every": "1h", "span": span}, queries=ALL_QUERIES)
    chance, present, hours = random.Random(span), [], [0, 1, 2, 5, 6, 500, 501]
    names = [*range(12), "ann", "bö", "007"]
    for hour in hours:
        for _ in range(12):
            if present and chance.random() < 0.3:
                value = edge(*present.pop(chance.randrange(len(present))), -1)
            else:
                present.append((*chance.choices(names, k=2), chance.choice([0, 1, 2.5, 0.125, 7, -0.25])))
                value = edge(*present[-1])
            stamp = (400_000 + hour) * 3_600_000 + 5
            run.produce([value], topic=chance.choice(topics), partition=chance.randrange(4), timestamp=stamp)
    run.start_both()
    for query in ALL_QUERIES:
        run.verdict(caught_up, query["name"])

    log = Log(run)
    for verdict in run.verdicts():
        log.confirm(verdict)
    length = {"all": 10**6, "1h": 1, "3h": 3}[span]
    epoch = datetime.fromisoformat("1970-01-01T00:00Z")
    found = {
        (datetime.fromisoformat(each["window"]["end"]) - epoch) // timedelta(hours=1) - 400_000: each[
            "window"
        ]
        for each in run.verdicts("parts")
        if not caught_up(each)
    }
    changes = {hour + 1 for hour in hours} | {hour + 1 + length for hour in hours if span != "all"}
    assert found.keys() == changes
    for end, window in found.items():
        assert window["updates"] == 12 * sum(end - length <= hour < end for hour in hours)


def test_a_live_cycle_appears_and_disappears_and_quiet_windows_repeat(pipeline):
    run = pipeline(queries=[{"name": "rings", "kind": "dag"}])
    run.start_both()
    run.produce([edge("a", "b"), edge("b", "c")])
    assert run.verdict_on(2, "rings")["answer"]["value"] is True
    run.produce([edge("c", "a")])
    assert sorted(run.verdict_on(3, "rings")["answer"]["cycle"]) == ["a", "b", "c"]
    run.produce([edge("c", "a", delta=-1)])
    proved = run.verdict_on(4, "rings")
    assert proved["answer"]["value"] is True
    assert proved["proof"]["bytes"] > 0

    eventually(
        lambda: len([each for each in run.verdicts() if each["window"]["updates"] == 4]) >= 3, "repeats"
    )
    repeat = run.verdicts()[-1]
    assert (repeat["proof"]["repeats"], repeat["proof"]["bytes"]) == (proved["id"], 0)
    assert repeat["answer"] == proved["answer"]
    asked = len(run.records(f"{run.name}.requests"))
    assert asked == sum(each["proof"]["repeats"] is None for each in run.verdicts())
    assert_each_window_once(run.verdicts(), tumbling=False)


def test_history_loaded_into_a_running_pipeline_is_not_late(pipeline):
    run = pipeline(window={"every": "1d", "idle": "3s"}, input={"format": "packed"})
    verifier, _ = run.start_both()
    verifier.says("is the judge")
    file = run.folder / "history.csv"
    file.write_text(
        "source,target,time\n" + "".join(f"{n},{n + 1},{1_500_000_000 + n * 864}\n" for n in range(300))
    )
    run.run("load", file)
    last = run.verdict_on(300)
    assert (last["window"]["late"], last["answer"]["value"], last["answer"]["largest"]) == (0, 1, 301)
    assert [each["window"]["end"][:10] for each in run.verdicts()[:4]] == [
        f"2017-07-{day}" for day in range(15, 19)
    ]
