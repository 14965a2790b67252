from streamverify_kafka.checks.kinds.find_subgraph import QUERY

# A checked-memory query is its own prover; see `proofs.registry`.
prove = QUERY
