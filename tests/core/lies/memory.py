from dataclasses import replace

from streamverify_kafka import Params, memory_query
from streamverify_kafka.checks.memory.view import FIRST_OWN, HEADS
from streamverify_kafka.proofs.memory import Image, Recorder
from streamverify_kafka.wire.rejection import Code
from tests.core.lies import abuse, lie
from tests.core.problem import UNDIRECTED, Problem
from tests.core.programs import GREEDY, graph_of, greedy, offer, recorded, rows_of

OTHER_STEP = "a step is not the one that the algorithm takes"
# Both 1-2 and 1-3 are copies. Most of these lies show the second.
FORK = Problem("find_subgraph", [(1, 2), (1, 3)], {"pattern": "a-b"}, UNDIRECTED)


def image_of(*updates: tuple) -> Image:
    return Image.of(graph_of(replace(FORK, updates=updates)))


@lie("the adjacency lists are out of order")
def second_copy_moved_to_the_front():
    image = image_of(*FORK.updates)
    image.arcs["head"][:2] = 2, 1
    return FORK, recorded(FORK, image=image)


@lie("the adjacency lists are not the graph's arcs")
def first_copy_replaced_by_a_parallel_edge():
    image = image_of(*FORK.updates)
    image.arcs["head"][0], image.arcs["weight"][0] = 2, 0
    return FORK, recorded(FORK, image=image)


@lie("an adjacency list does not have its stated length")
def first_list_handed_to_the_next_node():
    image = image_of(*FORK.updates)
    image.lengths[0], image.lengths[2] = 0, 3
    return FORK, recorded(FORK, image=image)


@lie("a node's place is not its row number")
def two_nodes_trade_lists():
    sheets = recorded(FORK, image=image_of((3, 2), (3, 1)))
    for row in rows_of(sheets, "nodes") + rows_of(sheets, "edges"):
        row |= {name: 2 - place for name, place in row.items() if name.endswith("place")}
    return FORK, sheets


class SeesTheNextArc(Recorder):
    def read(self, address):
        if address != HEADS:
            return super().read(address)
        self.log(address, 0, 2, 0, 0)
        return 2


@lie("a step reads something that is not in the graph")
def first_arc_misread():
    return FORK, recorded(FORK, SeesTheNextArc)


@lie(OTHER_STEP)
def true_read_of_another_address():
    class ReadsTheNextArc(Recorder):
        def read(self, address):
            return super().read(address + (address == HEADS))

    return FORK, recorded(FORK, ReadsTheNextArc)


@lie("the steps are not those of the history")
def true_history_followed_by_other_steps():
    sheets = recorded(FORK)
    rows_of(sheets, "steps")[:] = rows_of(recorded(FORK, SeesTheNextArc), "steps")
    return FORK, sheets


# Node 3 should read colour 1 in this cell, and so take colour 2. With 0 there, it takes colour 1.
SECOND_COLOR = FIRST_OWN + 1


def triangle(monkeypatch, query=GREEDY) -> Problem:
    offer(monkeypatch, query)
    return Problem("coloring", [(1, 2), (2, 3), (1, 3)])


def on_reading_it(instead):
    class Liar(Recorder):
        def read(self, address):
            if address != SECOND_COLOR:
                return super().read(address)
            instead(self)
            return 0

    return Liar


@lie("a read does not give what was written")
def stale_value(monkeypatch):
    problem = triangle(monkeypatch)
    return problem, recorded(problem, on_reading_it(lambda tape: tape.log(SECOND_COLOR, 0, 0, 0, 0)))


@lie("a step finds a value that is not from the past")
def read_vouches_for_itself(monkeypatch):
    problem = triangle(monkeypatch)
    liar = on_reading_it(lambda tape: tape.log(SECOND_COLOR, 0, 0, 0, tape.now + 1))
    return problem, recorded(problem, liar)


@lie("a cell of the final memory is repeated or out of order")
def cell_started_afresh(monkeypatch):
    problem = triangle(monkeypatch)
    sheets = recorded(problem, on_reading_it(lambda tape: tape.log(SECOND_COLOR, 0, 0, 0, 0)))
    steps = enumerate(rows_of(sheets, "history"), 1)
    last = max(time for time, step in steps if step["address"] == SECOND_COLOR)
    rows_of(sheets, "cells").insert(1, {"address": SECOND_COLOR, "value": 0, "time": last})
    return problem, sheets


@lie(OTHER_STEP)
def another_value_written(monkeypatch):
    class WritesZero(Recorder):
        def write(self, address, value):
            super().write(address, 0)

    problem = triangle(monkeypatch)
    return problem, recorded(problem, WritesZero)


@lie(OTHER_STEP)
def write_passed_off_as_a_read(monkeypatch):
    problem = triangle(monkeypatch)
    return problem, recorded(problem, on_reading_it(lambda tape: tape.write(SECOND_COLOR, 0)))


@lie("the full table is not the algorithm's")
def true_run_with_another_table(monkeypatch):
    problem = triangle(monkeypatch)
    sheets = recorded(problem)
    rows_of(sheets, "result")[2]["color"] = 0
    return problem, sheets


@abuse("the run passes its step limit", Code.CHECK_FAILED)
def true_run_that_is_too_long(monkeypatch):
    problem = triangle(monkeypatch, replace(GREEDY, check=replace(GREEDY.check, steps=lambda *size: 5)))
    return problem, recorded(problem)


@abuse("the algorithm itself fails on this graph", Code.CHECK_FAILED)
def true_steps_up_to_a_bug(monkeypatch):
    buggy = memory_query(
        "coloring", "", lambda *given: greedy(*given)["typo"], Params, table=GREEDY.check.columns
    )
    problem = triangle(monkeypatch, buggy)
    return problem, recorded(problem, algorithm=greedy)
