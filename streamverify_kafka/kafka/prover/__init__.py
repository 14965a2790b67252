"""Untrusted: the prover on Kafka, with its inbox and its replica of the input."""
