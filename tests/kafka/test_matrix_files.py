"""`load` of matrix files, on real Kafka."""

import pytest

import streamverify_kafka as sv


@pytest.mark.parametrize("format", ["json", "packed"])
def test_files_are_loaded_rounded_once_and_deleted(pipeline, format):
    settings = {"matrix": True, "format": format, "weight_decimals": 1}
    run = pipeline(input=settings, queries=[{"name": "y", "kind": "matvec"}])
    matrix, vector, program = (run.folder / name for name in ("a.mtx", "x.txt", "p.mps"))
    matrix.write_text("%%MatrixMarket matrix coordinate real symmetric\n2 2 2\n1 1 0.149\n2 1 -1\n")
    vector.write_text("10\n2\n")
    program.write_text("ROWS\n N cost\n L cap\nCOLUMNS\n 1 cost -1 cap 2.5\nRHS\n cap 10\nENDATA\n")
    assert "Rounded 1 " in run.run("load", matrix, "--vector", vector, "--decimals", "2").stderr
    run.run("load", program)
    run.start_both()
    with sv.Client(run.config) as client:
        assert dict(client.table(run.verdict_on(8, "y")["id"])) == {"1": -1, "2": -10, "cap": 25}
        run.run("load", program, "--delete")
        assert dict(client.table(client.ask("matvec"))) == {"1": -1, "2": -10}
