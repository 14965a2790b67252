"""What a query says of a mode that it does not have."""

import pytest

from streamverify_kafka.checks.mode import Unavailable
from streamverify_kafka.checks.registry import find_query
from streamverify_kafka.wire.rejection import Rejected
from streamverify_kafka.wire.updates import Shape


def test_an_unknown_mode_needs_no_live_prover_and_is_refused():
    query = find_query("dag")
    assert query.needs_live_prover("short") and not query.needs_live_prover("shrot")
    with pytest.raises(Rejected, match="dag has no 'shrot' proof; it has: replay, short"):
        query.parse({}, "shrot", Shape())


@pytest.mark.parametrize("keyed", [False, True])
def test_a_patch_and_a_replay_are_all_that_a_keyed_topic_has(keyed):
    query, shape = find_query("dag"), Shape(keyed=keyed)
    modes = {name: query.mode(name, shape) for name in query.modes}
    standing_in = [name for name, mode in modes.items() if isinstance(mode, Unavailable)]
    assert standing_in == ["short"] * keyed
