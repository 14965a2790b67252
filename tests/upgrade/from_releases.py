"""What a release made carries on under the working tree, whichever side is upgraded first.

This is `make test-upgrade`. The file's name keeps it out of `make test`. It uses only the command, since a
release promises nothing about its modules.
"""

import csv
import json
from collections import defaultdict
from itertools import permutations

import networkx as nx
import pytest

from tests.kafka.pipeline import eventually
from tests.upgrade.builds import NEW, RELEASES, Build, released
from tests.upgrade.site import Site, warnings

pytestmark = pytest.mark.timeout(900)
either_order = pytest.mark.parametrize("order", list(permutations(["verifier", "prover"])), ids="-then-".join)


@pytest.fixture(params=RELEASES)
def old(request) -> Build:
    return released(request.param)


@pytest.fixture
def site_of(broker, tmp_path):
    made = []

    def make(founder: Build, **sections) -> Site:
        made.append(Site(broker.address, tmp_path, founder, **sections))
        return made[-1]

    yield make
    for site in made:
        site.close()
        print(site.logs())


def test_the_working_tree_cannot_pass_for_a_release(tmp_path):
    assert "which is not in" in Build("absent", tmp_path).run("--help", status=1).stderr


@either_order
@pytest.mark.parametrize("span", ["all", "1s"], ids=["cumulative", "tumbling"])
def test_a_pipeline_carries_on(old, site_of, span, order):
    site = site_of(old, span=span)
    builds = {"verifier": old, "prover": old}
    verifier, prover = site.launch(old, "verifier"), site.launch(old, "prover")
    site.advance()
    for side in order:
        builds[side] = NEW
        assert prover.stop() == 0
        # From here on, only the checkpoints and the snapshot know the graph so far.
        site.expire_input()
        site.leave_a_request_open()
        if side == "verifier":
            assert verifier.stop() == 0
            verifier = site.launch(NEW, "verifier")
        prover = site.launch(builds["prover"], "prover")
        site.settle()
        site.advance()
    site.confirm()
    assert not list(site.folder.glob("state/*.unusable"))


def test_old_and_new_verifiers_share_a_group(old, site_of):
    site = site_of(old)
    site.launch(old, "prover")
    verifiers = {old: site.launch(old, "verifier")}
    site.advance()

    def judge_once_both_have_a_share() -> str | None:
        shares = site.shares()
        if len(shares) == 2 and all(shares.values()):
            return next((name for name, share in shares.items() if 0 in share), None)
        return None

    judges = set()
    for joining, crashing in [(NEW, old), (old, NEW)]:
        verifiers[joining] = site.launch(joining, "verifier")
        judges.add(eventually(judge_once_both_have_a_share, "both verifiers to have partitions"))
        site.advance()
        verifiers[crashing].kill()
        site.advance()
    assert judges == {old.name, NEW.name}, "each must have judged from the other's checkpoints"
    site.confirm()


REPLAYED, PATCHED = {("replay", None, False)}, {("incremental", None, True)}


def test_a_pipeline_switches_to_incremental_proofs_and_back(old, site_of):
    site = site_of(old)
    site.prove_by("replay")
    running = {side: site.launch(old, side) for side in ("verifier", "prover")}

    def restart(side: str, build: Build, proof: str) -> set[tuple]:
        """Returns what the proofs then settle down to."""
        assert running[side].stop() == 0
        site.prove_by(proof)
        running[side] = site.launch(build, side)
        site.proofs()
        return site.proofs()

    assert site.proofs() == REPLAYED
    assert restart("verifier", NEW, "incremental") == {("replay", "the prover sent one", False)}
    assert restart("prover", NEW, "incremental") == PATCHED
    site.expire_input()  # from here on, only the sealed state and the snapshot know the graph so far
    assert restart("verifier", NEW, "replay") == REPLAYED
    assert restart("verifier", NEW, "incremental") == PATCHED
    # The release opens a judge's state that has bases, and asks the new prover for replays.
    assert restart("verifier", old, "replay") == REPLAYED
    assert restart("verifier", NEW, "incremental") == PATCHED
    assert running["verifier"].stop() == 0
    site.confirm()
    assert not list(site.folder.glob("state/*.unusable"))

    site.prove_by("replay")  # a release refuses a configuration with a mode that it lacks
    read = map(json.loads, site.call(old, "verdicts", "--json").splitlines())
    assert [verdict["id"] for verdict in read] == [verdict["id"] for verdict in site.verdicts()]


def components_in(table: str) -> set[frozenset[int]]:
    members = defaultdict(set)
    for node, component in list(csv.reader(table.splitlines()))[1:]:
        members[component].add(int(node))
    return set(map(frozenset, members.values()))


def test_readers_believe_the_other_builds_verdicts(old, site_of):
    site = site_of(old)
    assert site.init(NEW) == site.public_key
    site.launch(old, "prover")
    for writer, reader in [(old, NEW), (NEW, old)]:
        verifier = site.launch(writer, "verifier")
        for verdict in (site.advance()["parts"], site.ask_as(reader, "components")):
            expected = set(map(frozenset, nx.weakly_connected_components(site.graph(verdict))))
            assert verdict["answer"]["value"] == len(expected)
            assert components_in(site.call(reader, "answer", verdict["id"])) == expected
        assert verifier.stop() == 0

    written = [(verdict["id"], verdict["answer"]) for verdict in site.verdicts()]
    stranger = NEW.run("keygen", "--key-file", site.folder / "other.key").stdout.split('"')[-2]
    for reader in (old, NEW):
        read = map(json.loads, site.call(reader, "verdicts", "--json").splitlines())
        assert [(verdict["id"], verdict["answer"]) for verdict in read] == written
        assert site.call(reader, "verdicts", "--json", "--public-key", stranger) == ""
    site.confirm()


ENDS = "--source 0 --target 7"
PROOFS = {
    "strong_components": nx.number_strongly_connected_components,
    f"max_flow {ENDS}": lambda graph: nx.maximum_flow_value(graph, 0, 7, "weight"),
    f"shortest_path {ENDS}": lambda graph: nx.dijkstra_path_length(graph, 0, 7),
    f"shortest_path {ENDS} --nodes 12 --proof tradeoff": lambda graph: nx.dijkstra_path_length(graph, 0, 7),
}


@pytest.mark.parametrize("question", PROOFS)
def test_proof_files_pass_between_builds(old, question, tmp_path):
    graph = nx.gnm_random_graph(12, 40, seed=1, directed=True)
    nx.set_edge_attributes(graph, {(a, b): 1 + (a + 2 * b) % 5 for a, b in graph.edges}, "weight")
    edges, words = tmp_path / "edges.txt", question.split()
    nx.write_weighted_edgelist(graph, edges)
    for prover, verifier in permutations([old, NEW]):
        proof = tmp_path / f"{prover.name}.proof"
        prover.run("prove", edges, *words, "--output", proof)
        verdict = json.loads(verifier.run("verify", edges, *words, "--annotation", proof, "--json").stdout)
        assert verdict["answer"]["value"] == PROOFS[question](graph)
        assert verdict["proof"]["mode"] == ("tradeoff" if "tradeoff" in words else "replay")


def change(before: tuple | None, after: tuple) -> bytes:
    old_row, new_row = (row and {"id": row[0], "boss": row[1], "desk": "d"} for row in (before, after))
    event = {"before": old_row, "after": new_row, "op": "u" if before else "c"}
    return json.dumps(event | {"source": {"snapshot": "false"}}).encode()


STAFF = {"format": "debezium", "debezium": {"full_rows": True}, "fields": {"source": "id", "target": "boss"}}
PATHS = [{"name": "chain", "kind": "bfs", "source": "3"}]


def hire(site: Site) -> dict:
    """Six changes, of which the first reading rules skip the four that have a null end.

    They leave 2→1 and 4→2. The second rules leave 3→1 and 4→2, so only by those does 3 reach anyone.
    """
    hired = [change(None, row) for row in [(1, None), (2, 1), (3, None), (4, 2)]]
    site.produce([*hired, change((3, None), (3, 1)), change((2, 1), (2, None))], partition=0)
    records, seen = len(site.records(site.topic)), len(site.verdicts())
    return site.verdict(lambda verdict: verdict["window"]["records"] == records, after=seen)


def reading(verdict: dict) -> tuple[int, int]:
    """The records skipped, and the nodes that 3 reaches."""
    assert verdict["verdict"] == "accept", verdict["reason"]
    return verdict["window"]["skipped"], verdict["answer"]["value"] or 0


@either_order
def test_a_debezium_pipeline_keeps_its_reading_rules_until_reset(site_of, order):
    old = released("9b466a0")  # the last with only the first rules
    site = site_of(old, input=STAFF, queries=PATHS)
    running = {side: site.launch(old, side) for side in order}
    assert reading(hire(site)) == (4, 0)
    for upgraded, side in enumerate(order, 1):
        assert running[side].stop() == 0
        running[side] = site.launch(NEW, side)
        verdict = hire(site)
        assert reading(verdict) == (4 + 4 * upgraded, 0)
        assert ("old_reading" in warnings(verdict)) == ("verifier" in order[:upgraded])

    assert running["verifier"].stop() == 0
    site.call(NEW, "reset", "--yes")
    site.launch(NEW, "verifier")
    verdict = hire(site)
    assert (reading(verdict), warnings(verdict)) == ((0, 2), set())
    assert [verdict["reason"] for verdict in site.verdicts() if verdict["verdict"] != "accept"] == []


def test_an_old_prover_declines_the_second_reading_rules(site_of):
    site = site_of(NEW, input=STAFF, queries=PATHS)
    site.launch(NEW, "verifier")
    prover = site.launch(released("9b466a0"), "prover")
    assert hire(site)["reason"]["code"] == "prover_declined"
    assert prover.stop() == 0
    site.launch(NEW, "prover")  # on the old one's snapshot, which holds another graph
    assert reading(hire(site)) == (0, 2)
    assert {verdict["reason"]["code"] for verdict in site.verdicts() if verdict["reason"]} == {
        "prover_declined"
    }
