import json

import streamverify_kafka as sv
from streamverify_kafka.wire.solution import PART_MAGIC
from tests.kafka.pipeline import edge


def test_a_solution_larger_than_a_record_reaches_the_prover(pipeline):
    run = pipeline(queries=[])
    names = [f"{number:0400}" for number in range(3000)]
    run.produce(edge("hub", name, 0.25) for name in names)
    run.start_both()
    file = run.folder / "distances.csv"
    file.write_text("hub,0\n" + "".join(f"{name},0.25000000000000006\n" for name in names))
    assert file.stat().st_size > 2**20

    verdict = run.ask("shortest_paths", "--source", "hub", "--solution", file)
    assert verdict["answer"]["value"] == verdict["solution"]["rows"] == 3001
    assert (verdict["solution"]["name"], verdict["solution"]["rounded"]) == ("distances.csv", 3000)
    records = [record.value() for record in run.records(f"{run.name}.queries")]
    assert max(len(value) for value in records if value.startswith(PART_MAGIC)) < 300_000

    with sv.Client(run.config) as client:
        wrong = client.ask("bfs", {"source": names[0]}, solution={names[0]: 0, "hub": 1})
        assert wrong.reason.code == "prover_declined" and '"hub" cannot be reached' in wrong.reason.detail

    # Rows that are not the question's get no accept, and do not stop the prover.
    question = json.loads(records[-1])
    stated = question["solution"]
    changes = {"digest": "0" * 64, "upload": stated["upload"] | {"end": 10**9}}
    for field, value in changes.items():
        changed = question | {"id": field, "solution": stated | {field: value}}
        run.produce([json.dumps(changed).encode()], topic=f"{run.name}.queries", partition=0)
        refused = run.verdict(lambda verdict, field=field: verdict["id"] == field)
        assert refused["reason"]["code"] == "prover_declined"
        assert "the solution's rows" in refused["reason"]["detail"]
