"""A prover that sees its challenges and starts again has had a try, and the verdict counts it."""

from math import floor, log2

import pytest

from streamverify_kafka.algebra.field import P
from streamverify_kafka.wire.points import TAG_BITS, node_bits
from streamverify_kafka.wire.updates import MAX_NODES
from tests.verifier.live_world import NODES
from tests.verifier.test_points import with_request


def replay_degree(nodes: int) -> int:
    """Of `triangles`: five parts of variables of degree 2, the combination of claims, and the tag bits."""
    return 2 * 5 * node_bits(nodes) + 1 + TAG_BITS


def after_abandoning(attempts: int):
    world = with_request()
    request = world.requests[-1]
    for _ in range(attempts):
        world.interrupt(request)
    world.hear(world.proof(request))
    world.commit()
    return world.verdicts[-1]


@pytest.mark.parametrize("abandoned", [0, 1, 3, 21])
def test_every_challenged_attempt_counts(abandoned):
    verdict = after_abandoning(abandoned)
    assert verdict.answer["value"] == 1
    assert verdict.proof.soundness_bits == floor(log2(P / ((abandoned + 1) * replay_degree(NODES)))) >= 50


def test_running_out_of_attempts_is_no_accusation():
    reason = after_abandoning(22).reason
    assert reason.code == "timeout" and "started again too often" in reason.detail


def test_the_next_window_has_its_own_attempts():
    world = with_request()
    for _ in range(23):
        world.interrupt(world.requests[-1])
    world.write((0, 3))
    world.run(1250)
    assert world.modes() == ["timeout", "short"]


def test_the_largest_graph_leaves_room_for_three_restarts():
    # A short proof also shows that no edges are parallel, and its tag bits can all be variables.
    first = replay_degree(MAX_NODES) + 2 * 2 * node_bits(MAX_NODES) + 2 * TAG_BITS
    assert (first + 3 * replay_degree(MAX_NODES)) / P < 2**-50
