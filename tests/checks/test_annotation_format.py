"""The verifier keeps to the stored annotation format: its tables, their ranges and their row limits."""

import pkgutil
from importlib import import_module

import pytest

from streamverify_kafka import checks
from streamverify_kafka.checks.registry import BUILT_IN, find_query
from streamverify_kafka.wire.tables import Table
from tests.checks.stored_format import LAYOUTS, PROOFS, Layout, StoredProof


@pytest.mark.parametrize("name", PROOFS)
def test_bounds_are_allowed_and_one_more_is_malformed(name):
    proof = StoredProof(name)
    verdict = proof.judge()
    assert verdict.accepted and verdict.proof.mode == proof.proved_as
    assert [Layout.of(sheet.table) for sheet in proof.sheets] == proof.layouts
    assert [sheet.rows[0]["case"] for sheet in proof.sheets if sheet.table.name == "case"] == proof.cases
    assert [*proof.range_faults(), *proof.limit_faults()] == []

    kind, mode = name.split()[:2]
    for layout in proof.layouts:
        if layout.name == "case" and mode != "solution":
            ((_, first, last),) = layout.columns
            assert {f"{kind} {mode} {case}" for case in range(first, last + 1)} <= set(PROOFS)


def test_the_sample_has_every_kind_in_every_mode():
    wanted = {(kind, mode) for kind in BUILT_IN for mode in find_query(kind).modes}
    wanted |= {(kind, "solution") for kind in BUILT_IN if find_query(kind).solution}
    assert wanted - {tuple(name.split()[:2]) for name in PROOFS} == set()


def test_the_sample_has_every_table_that_a_check_declares():
    modules = pkgutil.walk_packages(checks.__path__, f"{checks.__name__}.")
    values = [value for module in modules for value in vars(import_module(module.name)).values()]
    # A replay, a walk and the like hold their tables as attributes.
    values += [inner for value in values for inner in getattr(value, "__dict__", {}).values()]
    declared = {Layout.of(value) for value in values if isinstance(value, Table)}
    assert declared and declared - set(LAYOUTS.values()) == set()
