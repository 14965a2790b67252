"""The operator's page keeps up with the code."""

import re

from streamverify_kafka.wire.rejection import Code
from tests.kafka.pipeline import ROOT

PAGE = (ROOT / "docs" / "operations.md").read_text()


def section(heading: str) -> str:
    return PAGE.partition(f"\n## {heading}\n")[2].partition("\n## ")[0]


def test_every_reject_code_has_a_row():
    assert set(re.findall(r"^\| `(\w+)` \|", section("Rejects"), re.MULTILINE)) == set(Code)


def test_every_quoted_error_is_in_the_source():
    source = "".join(path.read_text() for path in (ROOT / "streamverify_kafka").rglob("*.py"))
    source = re.sub(r'"\s+f?"', "", source)  # joins the lines of a message
    cells = re.findall(r"^\| (.*?) \|", section("Errors"), re.MULTILINE)
    quoted = [words.rstrip("…") for cell in cells for words in re.findall(r"`(.+?)`", cell)]
    assert quoted
    assert [words for words in quoted if words not in source] == []
