import numpy as np
import pytest

from streamverify_kafka.solvers.ordering import stable_order


@pytest.mark.parametrize("size", [0, 1, 2, 9, 3000])
@pytest.mark.parametrize("bits", [1, 15, 17, 52, 55, 63])
def test_the_order_is_numpys_stable_one(size, bits):
    random = np.random.default_rng([size, bits])
    # Clusters of near and equal keys, which tie once their low bits are dropped.
    centres = random.integers(-(2**bits), 2**bits - 1, 1 + size // 7, endpoint=True)
    key = random.choice(centres, size) ^ random.integers(0, 8, size)
    assert stable_order(key).tolist() == np.argsort(key, kind="stable").tolist()
