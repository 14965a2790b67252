import struct
from dataclasses import replace
from hashlib import sha256

import numpy as np

from streamverify_kafka import Params, memory_query
from streamverify_kafka.checks.kinds.find_subgraph import search
from streamverify_kafka.checks.modes.memory.view import FIRST_OWN, HEADS
from streamverify_kafka.proofs.modes.memory import Image, Recorder
from streamverify_kafka.wire.rejection import Code
from streamverify_kafka.wire.updates import Shape
from tests.checks.lies import abuse, lie
from tests.checks.problem import UNDIRECTED, Problem
from tests.checks.programs import GREEDY, graph_of, greedy, offer, recorded, rows_of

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


def laid_out(*arcs: tuple[int, int, int]) -> Image:
    """Three nodes, with these rows of (list, head, weight)."""
    lists, heads, weights = np.array(arcs).T
    columns = {"list": lists, "head": heads, "weight": weights, "count": np.ones_like(lists)}
    return Image(columns, np.bincount(lists, minlength=6))


@abuse("the adjacency lists are out of order", Code.CHECK_FAILED)
def heavier_parallel_arc_first():
    problem = replace(FORK, updates=[(1, 2, 1), (1, 2, 2), (1, 3)])
    image = image_of(*problem.updates)
    image.arcs["weight"][:2] = 2, 1
    return problem, recorded(problem, image=image)


@lie("the adjacency lists are not the graph's arcs")
def first_arc_moved_to_another_list():
    return FORK, recorded(FORK, image=laid_out((0, 2, 1), (2, 0, 1), (4, 0, 1), (4, 1, 1)))


def with_first_arc(column: str, value: int):
    image = image_of(*FORK.updates)
    image.arcs[column][0] = value
    return FORK, recorded(FORK, image=image)


@lie("the adjacency lists are not the graph's arcs")
def first_arc_bent_into_a_loop():
    return with_first_arc("head", 0)


@abuse("the adjacency lists are not the graph's arcs", Code.CHECK_FAILED)
def arc_with_another_weight():
    return with_first_arc("weight", 2)


@abuse("the adjacency lists are not the graph's arcs", Code.CHECK_FAILED)
def arc_with_another_count():
    return with_first_arc("count", 2)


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


def second_node_placed_at(place: int, *arcs: tuple[int, int, int]):
    problem = replace(FORK, updates=[(1, 2, 1), (1, 3, 2)], shape=Shape())
    sheets = recorded(problem, image=laid_out(*arcs))
    rows_of(sheets, "nodes")[1]["place"] = rows_of(sheets, "edges")[0]["high_place"] = place
    return problem, sheets


@lie("a node's place is not its row number")
def node_merged_with_the_one_before():
    return second_node_placed_at(0, (0, 0, 1), (0, 2, 2), (1, 0, 1), (5, 0, 2))


@lie("a node's place is not its row number")
def node_merged_with_the_one_after():
    return second_node_placed_at(2, (0, 2, 1), (0, 2, 2), (5, 0, 1), (5, 0, 2))


class SeesTheNextArc(Recorder):
    def read(self, address):
        if address != HEADS:
            return super().read(address)
        self.log(address, 0, 2, 0, 0)
        return 2


@lie("a step reads something that is not in the graph")
def first_arc_misread():
    return FORK, recorded(FORK, SeesTheNextArc)


@lie("a step reads something that is not in the graph")
def misread_booked_to_the_arc_that_has_that_value():
    sheets = recorded(FORK, SeesTheNextArc)
    first, second, *_ = rows_of(sheets, "arcs")
    first["head_reads"], second["head_reads"] = 0, first["head_reads"] + second["head_reads"]
    return FORK, sheets


@abuse("a step reads something that is not in the graph", Code.CHECK_FAILED)
def last_address_of_the_graph_read_as_an_own_cell():
    class StartsLower(Recorder):
        def read(self, address):
            if address != FIRST_OWN:
                return super().read(address)
            self.log(FIRST_OWN - 1, 0, 0, 0, 0)
            return 0

    def search_and_read(memory, params):
        return search(memory, params), memory.array("spare", 1)[0]

    return FORK, recorded(FORK, StartsLower, algorithm=search_and_read)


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


def with_forged_link(pick):
    """The steps are true, but the link that comes with them is not the chain's end."""
    sheets = recorded(FORK)
    block = b"".join(struct.pack("<3q", *step.values()) for step in rows_of(sheets, "steps"))
    word = pick(range(1, 256), key=lambda word: sha256(struct.pack("<4q", word, 0, 0, 0) + block).digest())
    rows_of(sheets, "link")[0]["word_0"] = word
    return FORK, sheets


@abuse("the steps are not those of the history", Code.CHECK_FAILED)
def link_that_hashes_too_low():
    return with_forged_link(min)


@abuse("the steps are not those of the history", Code.CHECK_FAILED)
def link_that_hashes_too_high():
    return with_forged_link(max)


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


def taking_the_note_of(address: int):
    """The step gives 0, but carries on the times of this cell."""

    def instead(tape):
        tape.log(SECOND_COLOR, 0, 0, 0, tape.cells[address][1])
        tape.cells[address] = 0, tape.now

    return on_reading_it(instead)


@lie("a read does not give what was written")
def value_of_another_cell(monkeypatch):
    problem = triangle(monkeypatch)
    return problem, recorded(problem, taking_the_note_of(FIRST_OWN))


@lie("a read does not give what was written")
def false_value_with_the_true_time(monkeypatch):
    problem = triangle(monkeypatch)
    return problem, recorded(problem, taking_the_note_of(SECOND_COLOR))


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


def with_another_table(monkeypatch, pick):
    problem = triangle(monkeypatch)
    sheets = recorded(problem)
    last = rows_of(sheets, "result")[2]
    last["color"] = pick(
        range(3, 256), key=lambda color: sha256(struct.pack("<6q", 1, 0, 2, 1, 3, color)).digest()
    )
    return problem, sheets


@lie("the full table is not the algorithm's")
def true_run_with_a_table_that_hashes_lower(monkeypatch):
    return with_another_table(monkeypatch, min)


@lie("the full table is not the algorithm's")
def true_run_with_a_table_that_hashes_higher(monkeypatch):
    return with_another_table(monkeypatch, max)


@abuse("the run passes its step limit", Code.CHECK_FAILED)
def true_run_that_is_one_step_too_long(monkeypatch):
    sheets = recorded(triangle(monkeypatch))
    check = replace(GREEDY.check, steps=lambda *size: len(rows_of(sheets, "history")) - 1)
    return triangle(monkeypatch, replace(GREEDY, check=check)), sheets


@abuse("the algorithm itself fails on this graph", Code.CHECK_FAILED)
def true_steps_up_to_a_bug(monkeypatch):
    buggy = memory_query(
        "coloring", "", lambda *given: greedy(*given)["typo"], Params, table=GREEDY.check.columns
    )
    problem = triangle(monkeypatch, buggy)
    return problem, recorded(problem, algorithm=greedy)
