"""Wrong flows, passed off as solutions beside a true certificate."""

from dataclasses import replace

from streamverify_kafka.checks.parts.flows import REPLAY
from streamverify_kafka.checks.parts.solutions import EDGE_ROSTER
from tests.checks.lies import abuse
from tests.checks.lies.solutions import ABOUT_NOTHING, FAILED, NOT_PROVED, OTHER_ROSTER
from tests.checks.problem import UNDIRECTED
from tests.solutions.liar import Solved, sheet

FULL = 1, 2, 3
UPDATES = [FULL, (1, 1, 1), (3, 4, 1), (4, 4, 1), (4, 4, 1, -1)]
NETWORK = Solved("max_flow", UPDATES, {"source": "1", "target": "2"}, rows=[FULL])
BOTH_WAYS = replace(NETWORK, shape=UNDIRECTED)


@NOT_PROVED
def no_flow_at_all():
    return NETWORK.passing_off([(1, 2, 0)])


@NOT_PROVED
def flow_where_none_gets_through():
    blocked = replace(NETWORK, params={"source": "2", "target": "1"}, rows=[(1, 2, 0)])
    return blocked.passing_off([FULL])


@NOT_PROVED
def flow_from_the_target_to_the_source():
    return BOTH_WAYS.passing_off([(2, 1, 3)])


def with_flows_that_cancel(network: Solved, *ends: int):
    right = replace(network, rows=[FULL, (*ends, 0), (*ends, 0)])
    return right.passing_off([FULL, (*ends, 1), (*ends, -1)])


@abuse("a row of the solution runs against its edge", FAILED)
def excess_flow_cancelled_by_a_negative_row():
    return with_flows_that_cancel(NETWORK, 1, 2)


@abuse("a row of the solution has flow on a loop", FAILED)
def flows_on_a_loop_that_cancel():
    return with_flows_that_cancel(BOTH_WAYS, 1, 1)


def with_idle_phantom(first: int, second: int, *, in_roster: bool = False):
    """A row about no edge takes the place of one about the idle edge from 3 to 4."""
    asked, sheets = replace(NETWORK, rows=[FULL, (3, 4, 0)]).passing_off([FULL, (first, second, 0)])
    if in_roster:
        sheet(sheets, EDGE_ROSTER).rows[-1] |= {"first": first, "second": second}
    return asked, sheets


@ABOUT_NOTHING
def idle_row_from_another_node():
    return with_idle_phantom(2, 4)


@ABOUT_NOTHING
def idle_row_to_another_node():
    return with_idle_phantom(3, 2)


@ABOUT_NOTHING
def idle_row_on_a_deleted_edge():
    asked, sheets = with_idle_phantom(4, 4)
    edges = sheet(sheets, REPLAY.edge_table).rows
    edges.append(edges[-1] | {"low_id": 4, "count": 0})
    return asked, sheets


@OTHER_ROSTER
def roster_edge_from_another_node():
    return with_idle_phantom(2, 4, in_roster=True)


@OTHER_ROSTER
def roster_edge_to_another_node():
    return with_idle_phantom(3, 2, in_roster=True)
