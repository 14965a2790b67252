"""What a keyed pipeline has stored and sent must keep working. Add samples; never make these again.

The request and the patch are of the second window. The rest is from when the first has its key table.
"""

from zipfile import ZipFile

from msgspec import structs

from streamverify_kafka.prover.snapshot import load_snapshot
from streamverify_kafka.verifier.checkpoints import Checkpoint, Cut, unpack
from streamverify_kafka.wire.messages import Reading, Request, Span, decode
from streamverify_kafka.wire.proof_file import read_proof
from tests.verifier.keyed_world import TOMBSTONES_LAST, KeyedWorld
from tests.verifier.test_stored_formats import SAMPLES
from tests.verifier.world import FIRST, START, ranges

QUERY = {"kind": "components", "proof": "replay"}
WINDOWS = [
    [("a", ("ann", "bob", 1)), ("b", (1, 2, 1)), ("c", None), ("a", ("ann", 3, -2)), ("d", (8, 9, 1))],
    [("d", None), ("b", (3, "cyd", 4))],
]


def stored(name: str) -> bytes:
    with ZipFile(SAMPLES / "keyed-v1.zip") as archive:
        return archive.read(name)


def resumed() -> KeyedWorld:
    world = KeyedWorld(QUERY)
    for record in WINDOWS[0]:
        world.put(*record)
    world.now, world.reading = START + 1250, decode(stored("reading.json"), Reading).number
    world.checkpoints = [unpack(world.vault.open(b"edges[0]", stored("checkpoint.bin")), Checkpoint)]
    cut = unpack(world.vault.open(b"cut", stored("cut.bin")), Cut)
    world.cuts, world.state = [Cut.of(cut.boundary - 1, []), cut], stored("judge-state.bin")
    world.restart_judge()
    world.compacted = False
    world.sketchers[FIRST] = world.new_sketcher(FIRST)
    for record in WINDOWS[1]:
        world.put(*record)
    return world


def answers(world: KeyedWorld) -> list[tuple]:
    return [(ranges(each), each.answer["value"], each.answer["edges"]) for each in world.verdicts]


def test_a_verifier_carries_on_and_accepts_the_stored_patch():
    world = resumed()
    assert world.sketchers[FIRST].tombstones_last == TOMBSTONES_LAST
    world.run(1000, proving=False)
    request = world.requests[-1]
    assert request == structs.replace(decode(stored("request.json"), Request), id=request.id)
    with ZipFile(SAMPLES / "keyed-v1.zip") as archive, archive.open("keys.proof") as file:
        world.hear(
            chunk[:4] + bytes.fromhex(request.id) + chunk[20:] for chunk in map(bytes, read_proof(file))
        )
    world.sent[request.id] = []
    world.run(250)
    assert answers(world) == [([(0, 5)], 3, 3), ([(0, 7)], 1, 2)]


def test_a_prover_carries_on_from_its_snapshot(tmp_path):
    world = resumed()
    (tmp_path / "snapshot").write_bytes(stored("snapshot.npz"))
    load_snapshot(world.store, tmp_path / "snapshot", {})
    del world.logs[FIRST].records[:5]
    world.run(1250)
    assert answers(world) == [([(0, 5)], 3, 3), ([(0, 7)], 1, 2)]


def test_a_reading_is_read():
    wanted = Reading(number=START + 250, origins=[Span("edges", 0, 0, 0, 0, 0)])
    assert decode(stored("reading.json"), Reading) == wanted
