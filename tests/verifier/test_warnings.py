"""Each warning appears when its cause does, and a clean input has none."""

import json

import pytest
from pydantic import ValidationError

from streamverify_kafka import check
from streamverify_kafka.config import Config
from tests.cases import settings_of, values_of
from tests.verifier.world import BAD, START, World

PARTS = {"name": "parts", "kind": "components"}
FOREST = {"name": "forest", "kind": "spanning_forest"}
DEBEZIUM = {"format": "debezium"}


def world_of(reading=None, *, tolerate=None, **window) -> World:
    config = {
        "name": "graph",
        "kafka": {"bootstrap.servers": "unused"},
        "input": {"topics": ["edges"], **(reading or {})},
        "window": {"every": "1s", **window},
        "queries": [PARTS, FOREST],
        "verdicts": {"tolerate": tolerate or {}},
    }
    return World(Config.model_validate(config))


def judged(world: World, *records) -> dict[str, dict[str, str]]:
    """For each query, the warnings on the window in which these records arrive."""
    world.run(250)
    world.write(*(json.dumps(each).encode() if isinstance(each, dict) else each for each in records))
    before = len(world.verdicts)
    world.run(1750)
    verdicts = world.verdicts[before:]
    most = max(verdict.window.records for verdict in verdicts)
    assert all(verdict.accepted for verdict in verdicts)
    return {
        verdict.query: {each.code: each.detail for each in verdict.warnings}
        for verdict in verdicts
        if verdict.window.records == most
    }


def edge(source=1, target=2, **more):
    return {"source": source, "target": target, **more}


def change(op, **rows):
    return {"op": op, "source": {}, **rows}


@pytest.mark.parametrize("span", ["all", "1s", "2s"])
@pytest.mark.parametrize("more", [{}, {"weight": 1}, {"weight": 2.5}])
@pytest.mark.parametrize("count", [1, 30])
def test_a_clean_input_has_none(span, more, count):
    records = [edge(n, n + 1, **more) for n in range(count)]
    assert judged(world_of(span=span), *records, edge(0, 1, delta=-1, **more)) == {"parts": {}, "forest": {}}


def test_wrong_field_names():
    found = judged(world_of(settings_of("wrong-field-names")), *values_of("wrong-field-names"))
    assert found["parts"] == {
        "skipped": "2 of 2 records were bad and are not in the graph; see graph.dead-letters"
    }


def test_a_weight_under_another_name_matters_only_to_kinds_that_use_weights():
    found = judged(world_of(settings_of("weight-in-capitals")), *values_of("weight-in-capitals"))
    assert found["parts"] == {}
    assert found["forest"]["unweighted"].startswith("2 of 2 updates have no field 'amount'")


@pytest.mark.parametrize("count", [1, 30])
@pytest.mark.parametrize("lack", [{}, {"weight": None}])
def test_some_updates_have_no_weight(count, lack):
    records = [edge(n, n + 1, weight=1) for n in range(count)] + [edge(7, 8, **lack), {"source": 1, **lack}]
    assert judged(world_of(), *records)["forest"]["unweighted"].startswith(f"1 of {count + 1} updates")


def test_a_window_without_weights_after_one_with_them():
    world = world_of(span="1s")
    assert judged(world, edge(weight=3))["forest"] == {}
    assert judged(world, edge()).keys() == {"parts", "forest"}
    assert [each.query for each in world.verdicts if each.warnings] == ["forest"]


def test_a_deletion_that_lacks_its_weight_matters_to_every_kind():
    found = judged(world_of(span="1s"), edge(weight=5), edge(2, 1, weight=7), edge(2, 1, delta=-1))
    assert found["parts"].keys() == {"unweighted"}


def test_a_change_event_without_its_weight():
    records = change("c", after=edge(weight=2)), change("c", after=edge(2, 3))
    assert judged(world_of(DEBEZIUM), *records)["forest"].keys() == {"unweighted"}


def test_tombstones():
    assert judged(world_of(), edge(), None)["parts"]["tombstones"].startswith("1 of 2 records")


@pytest.mark.parametrize("tombstone", [None, {"schema": None, "payload": None}])
def test_debeziums_tombstone_is_harmless_only_after_its_delete(tombstone):
    world, row = world_of(DEBEZIUM), edge(weight=2)
    assert judged(world, change("c", after=row), change("d", before=row))["parts"] == {}
    world.sketchers = {place: world.new_sketcher(place) for place in world.sketchers}
    assert judged(world, tombstone)["parts"] == {}
    assert judged(world, change("c", after=row), tombstone)["parts"]["tombstones"].startswith("1 of 5")


def test_only_the_graph_so_far_can_be_over_deleted():
    records = edge(weight=2), edge(weight=3, delta=-1)
    assert judged(world_of(), *records)["parts"]["over_deleted"].startswith("1 edge was deleted")
    assert judged(world_of(span="1s"), *records)["parts"] == {}


@pytest.mark.parametrize(("span", "codes"), [("all", set()), ("1s", {"late"}), ("3s", {"late"})])
def test_late_records_are_misplaced_only_in_a_window_that_has_a_start(span, codes):
    world = world_of(span=span)
    world.write((1, 2))
    world.run(3000)
    world.write((2, 3), at=START)
    world.run(2000)
    assert {each.code for verdict in world.verdicts for each in verdict.warnings} == codes


def test_a_question_and_a_reject_carry_them_too():
    world = world_of()
    world.write((1, 2), BAD)
    world.ask(claim="5")
    world.run(2000)
    (asked,) = [each for each in world.verdicts if each.query == "ask"]
    assert (asked.reason.code, [each.code for each in asked.warnings]) == ("claim_mismatch", ["skipped"])


def test_tolerate():
    world = world_of(tolerate={"skipped": 2})
    assert judged(world, edge(), BAD, BAD, None)["parts"].keys() == {"tombstones"}
    assert judged(world, BAD)["parts"]["skipped"].startswith("3 of 5")


@pytest.mark.parametrize("tolerate", [{"skiped": 1}, {"skipped": -1}, {"skipped": True}, {"skipped": "3"}])
def test_tolerate_takes_known_codes_and_counts(tolerate):
    with pytest.raises(ValidationError, match="tolerate"):
        world_of(tolerate=tolerate)


def test_without_kafka():
    assert check([(1, 2, 5, 1)], "components").warnings == []
    assert [each.code for each in check([(1, 2, 5, -1)], "components").warnings] == ["over_deleted"]


def test_each_verdict_is_issued_later_than_the_last_whatever_the_clock_does():
    world = world_of()
    judged(world, edge())
    world.now -= 60_000
    world.restart_judge()
    world.ask()
    world.run(1000)
    times = [each.issued for each in world.verdicts]
    assert world.verdicts[-1].query == "ask" and times == sorted(set(times))
