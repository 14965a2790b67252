import json
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

import pytest

from streamverify_kafka.cli.main import main


@dataclass
class Result:
    status: int
    out: str
    err: str

    @property
    def verdict(self) -> dict:
        (line,) = self.out.splitlines()
        return json.loads(line, parse_float=Decimal)

    @property
    def answer(self) -> dict:
        assert self.status == 0, self
        return self.verdict["answer"]


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Runs the command in this process, in an empty folder. The first argument is split at spaces."""
    monkeypatch.chdir(tmp_path)

    def run(words: str, *more: object) -> Result:
        status = main([*words.split(), *map(str, more)])
        return Result(status, *capsys.readouterr())

    return run


@pytest.fixture
def roads(tmp_path) -> Path:
    path = tmp_path / "roads.csv"
    path.write_text("source,target,weight\na,b,1.5\nb,c,2\na,c,4\nx,y,0.25\n")
    return path
