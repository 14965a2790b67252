"""Stored patches and bases must keep working. Add samples; never make these again.

`patches-v1.zip` has a proof file for each query and window. The judge's state is from after the second
window, when each case has a base. It fixes the names of totals and balances too, which no patch shows.
"""

from zipfile import ZipFile

from streamverify_kafka.prover.snapshot import load_snapshot
from streamverify_kafka.wire.proof_file import read_proof
from tests.verifier.patch_world import PatchWorld, configure_patches
from tests.verifier.test_stored_formats import SAMPLES, sample
from tests.verifier.world import World

QUERIES = [
    {"kind": "components"},
    {"kind": "dag"},
    {"kind": "bipartite"},
    {"kind": "bfs", "source": "a"},
    {"kind": "shortest_paths", "source": "a"},
    {"kind": "shortest_path", "source": "a", "target": "c"},
]
WINDOWS = [
    [("a", "b", 1), ("b", "c", 2), (1, 2, 1), (8, 9, 1, -1)],
    [("c", "a", -9)],
    [("c", "a", -9, -1), (2, 3, 1)],
    [("c", "a", -9), (3, 4, 1)],
]
# By hand, in the order of the queries.
VALUES = [[2, True, True, 3, 3, 3], [2, False, False, 3, None, None]] * 2


def world_of_six() -> PatchWorld:
    world = PatchWorld(configure_patches(*QUERIES))
    world.run(250)
    return world


def stored_proof(request, window: int) -> list[bytes]:
    with (
        ZipFile(SAMPLES / "patches-v1.zip") as archive,
        archive.open(f"{request.query}-{window}.proof") as file,
    ):
        return [chunk[:4] + bytes.fromhex(request.id) + chunk[20:] for chunk in map(bytes, read_proof(file))]


def judged(world: PatchWorld, window: int, proof=stored_proof) -> list:
    world.write(*WINDOWS[window])
    world.run(1000, proving=False)
    for request in world.requests[-len(QUERIES) :]:
        world.hear(proof(request, window))
    world.commit()
    verdicts = world.verdicts[window * len(QUERIES) :]
    assert [each.answer["value"] for each in verdicts] == VALUES[window]
    return verdicts


def test_a_stored_chain_of_patches_is_accepted():
    world = world_of_six()
    for window in range(4):
        assert {each.proof.mode for each in judged(world, window)} == {"incremental"}


def test_a_judge_carries_on_from_stored_bases():
    world = world_of_six()
    for window in range(2):
        judged(world, window, lambda request, _: World.proof(world, request))  # replays, which leave no base
    world.state = sample("judge-state-v1-bases.bin")
    world.restart_judge()
    for window in (2, 3):
        for verdict in judged(world, window):
            assert verdict.proof.base and (verdict.answer["over_deleted"], verdict.answer["nodes"]) == (
                1,
                4 + window,
            )
    assert [each.answer["largest"] for each in world.verdicts if each.kind == "components"] == [3, 3, 3, 4]
    assert {tuple(each.answer.get("missing", ())) for each in world.verdicts} == {()}


def test_a_prover_patches_on_from_stored_trees():
    world = world_of_six()
    for window in range(2):
        judged(world, window)
    world.state = sample("judge-state-v1-trees.bin")
    world.restart_judge()
    world.patcher = load_snapshot(world.store, SAMPLES / "snapshot-v1-trees.npz", {})
    for window in 2, 3:
        verdicts = judged(world, window, lambda request, _: world.proof(request))
        assert all(each.proof.base for each in verdicts)
