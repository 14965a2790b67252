"""The Kafka clients that drive the verifier and the prover."""
