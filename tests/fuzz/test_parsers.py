import random

import pytest

from tests.fuzz.targets import TARGETS


def mutated(seed: bytes, chance: random.Random) -> bytes:
    data = bytearray(seed)
    for _ in range(chance.randint(1, 3)):
        start = chance.randrange(len(data) + 1)
        copied = chance.randrange(len(seed))
        data[start : start + chance.choice([0, 1, 1, 1, 4, 50])] = chance.choice(
            [
                b"",
                chance.randbytes(1),
                chance.randbytes(4),
                b"\xff",
                b"\0",
                b"9" * 25,
                seed[copied : copied + 8],
            ]
        )
    return bytes(data)


@pytest.mark.parametrize("name", TARGETS)
def test_mutated_input_is_read_within_the_guarantees_or_refused_cleanly(name):
    target, chance = TARGETS[name], random.Random(name)
    seeds = target.seeds()
    for _ in range(400):
        target.parse(mutated(chance.choice(seeds), chance))
