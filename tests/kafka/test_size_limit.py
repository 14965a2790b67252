import streamverify_kafka as sv
from tests.kafka.pipeline import edge


def test_the_verifiers_limit_reaches_the_prover(pipeline):
    run = pipeline(window={"max_proof_size": "20kB"}, queries=[])
    run.start("verifier")
    run.start("prover", config=run.write_config("lavish", window={"max_proof_size": "1TB"}))
    run.produce([edge(node, node + 1) for node in range(1000)])
    with sv.Client(run.config) as client:
        assert client.ask("components").answer["value"] == 1
        refused = client.ask("all_pairs").reason
        assert refused.code == "prover_declined" and "the limit is 20kB" in refused.detail
        assert client.ask("all_pairs", max_proof_size="1GB").reason.code == "invalid_query"
    lowered = run.ask("components", "--max-proof-size", "100B", status=1)["reason"]
    assert lowered["code"] == "prover_declined" and "the limit is 100B" in lowered["detail"]
