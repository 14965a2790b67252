"""The demo runs on librdkafka's built-in cluster, so it needs no broker."""

import json
import re
import subprocess
import sys

import pytest


def demo(*arguments):
    command = [sys.executable, "-m", "streamverify_kafka", "demo", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=200)


def test_a_cycle_appears_and_disappears_and_a_liar_is_caught():
    done = demo()
    assert done.returncode == 0, done.stderr
    verdicts = [line.split(None, 2) for line in done.stdout.splitlines() if line.startswith("   ")]
    assert [(verdict, text.split()[0]) for verdict, _, text in verdicts] == [
        ("ACCEPT", "no"),
        ("ACCEPT", "cycle"),
        ("ACCEPT", "no"),
        ("REJECT", "fingerprint_mismatch:"),
    ]
    assert "is older than" not in done.stderr
    assert "352 bytes" in done.stdout
    sizes = re.search(r"step 1: ([\d,]+) bytes. Step 3 patched it in ([\d,]+)", done.stdout).groups()
    whole, patch = (int(size.replace(",", "")) for size in sizes)
    assert 0 < 10 * patch < whole


def test_with_the_users_file(tmp_path):
    (tmp_path / "edges.csv").write_text("from,to\na,b\nb,c\nx,y\n")
    done = demo(tmp_path / "edges.csv", "--undirected", "--json")
    assert done.returncode == 0, done.stderr
    verdicts = list(map(json.loads, done.stdout.splitlines()))
    assert [each["answer"] and each["answer"]["value"] for each in verdicts] == [2, 3, 3, None]
    assert [each["proof"]["base"] for each in verdicts[:3]] == [None, verdicts[0]["id"], verdicts[1]["id"]]


def test_a_file_with_too_many_edges_gets_a_message(tmp_path):
    (tmp_path / "edges.txt").write_text("".join(f"{n} {n + 1}\n" for n in range(300_000)))
    done = demo(tmp_path / "edges.txt")
    assert (done.returncode, done.stdout) == (2, "")
    assert "too big for the embedded broker" in done.stderr


@pytest.mark.long
def test_a_file_that_overflows_a_partition_gets_a_message(tmp_path):
    rows = (f"{n:0900d},x{n:0900d}\n" for n in range(15_000))
    (tmp_path / "edges.csv").write_text("source,target\n" + "".join(rows))
    done = demo(tmp_path / "edges.csv")
    assert done.returncode == 2
    assert "too big for the embedded broker" in done.stderr
    assert "ACCEPT" not in done.stdout
