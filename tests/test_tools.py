"""The suite's own needs: outside programs, and the versions that `make test-oldest` installs."""

import pytest

from tests.lower_bounds import PYPROJECT, pins
from tests.tools import promtool, tool


@pytest.fixture
def empty_path(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))


@pytest.mark.parametrize("ci, outcome", [("", pytest.skip.Exception), ("true", pytest.fail.Exception)])
def test_a_missing_tool_is_named_and_skips_except_under_ci(ci, outcome, empty_path, monkeypatch):
    monkeypatch.setenv("CI", ci)
    with pytest.raises((pytest.skip.Exception, pytest.fail.Exception), match="kcat is not on") as raised:
        tool("kcat")
    assert raised.type is outcome


def test_promtool_is_found_where_ci_leaves_it(empty_path, tmp_path, monkeypatch):
    monkeypatch.setenv("CI", "true")
    (tmp_path / "streamverify").mkdir()
    (program := tmp_path.resolve() / "streamverify" / "promtool").touch(0o755)
    assert promtool() == str(program)


def project(required: str, extra: str) -> str:
    return (
        f'[project]\ndependencies = ["{required}"]\noptional-dependencies = {{x = ["{extra}"], dev = ["d"]}}'
    )


def test_lower_bounds_become_pins():
    assert pins(project("a>=1.2,<3", "b[c]>=4")) == ["a==1.2", "b==4"]
    assert any(pin.startswith("numpy==") for pin in pins(PYPROJECT.read_text()))


@pytest.mark.parametrize("extra, complaint", [("b", "no lower bound"), ("a[c]>=2", "two lower bounds")])
def test_a_bound_that_cannot_be_tested_is_refused(extra, complaint):
    with pytest.raises(ValueError, match=complaint):
        pins(project("a>=1", extra))
