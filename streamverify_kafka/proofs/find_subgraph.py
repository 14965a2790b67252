from streamverify_kafka.checks.find_subgraph import QUERY

# A checked-memory query is its own prover; see `proofs.registry`.
prove = QUERY
