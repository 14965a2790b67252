from tests.kafka.fault_run import SHORT, fault_run, sections


def test_kills_a_frozen_judge_and_a_broker_restart_lose_and_repeat_nothing(private_kafka, pipeline_at):
    kafka = private_kafka()
    run = pipeline_at(kafka.address, init=False, **sections(SHORT, "tumbling"))
    summary = fault_run(run, kafka, SHORT, seed=1)
    assert summary["deletions"] > SHORT.updates // 5
    assert summary["verdicts"] >= 10
