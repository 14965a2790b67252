"""The manual's map of the code is true, and so is the one rule that import-linter cannot state."""

import ast
import re
from configparser import ConfigParser

from tests.docs.samples import ROOT

PACKAGE = ROOT / "streamverify_kafka"
SPLIT = {"checks/", "proofs/"}  # the table has their folders instead


def trust_by_folder():
    section = (ROOT / "docs/architecture.md").read_text().split("## The code")[1].split("\n## ")[0]
    rows = [line.split("|") for line in section.splitlines() if line.startswith("| `")]
    return {folder: row[2].strip() for row in rows for folder in re.findall("`(.+?)`", row[1])}


def test_the_table_has_the_folders_of_the_tree():
    places = ["", *SPLIT, "kafka/"]
    found = {
        f"{place}{each.parent.name}/" for place in places for each in PACKAGE.glob(f"{place}*/__init__.py")
    }
    assert set(trust_by_folder()) == found - SPLIT


def test_the_table_distrusts_what_the_linter_does():
    contracts = ConfigParser()
    contracts.read(ROOT / ".importlinter")
    modules = contracts["importlinter:contract:trust"]["protected_modules"].split()
    untrusted = tuple(module.split(".", 1)[1].replace(".", "/") + "/" for module in modules)
    table = trust_by_folder()
    assert {each for each in table if table[each] == "no"} == {
        each for each in table if each.startswith(untrusted)
    }


def test_among_the_checks_only_the_ledger_draws_field_elements():
    def draws(node):
        if isinstance(node, ast.ImportFrom):
            return any(name.name == "draw" for name in node.names)
        return isinstance(node, ast.Attribute) and ast.unparse(node).endswith("field.draw")

    files = (PACKAGE / "checks").rglob("*.py")
    drawing = [file for file in files if any(map(draws, ast.walk(ast.parse(file.read_text()))))]
    assert drawing == [PACKAGE / "checks/parts/ledger.py"]
