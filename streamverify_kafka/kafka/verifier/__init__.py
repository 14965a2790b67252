"""Trusted: the verifier on Kafka. It sketches, judges, and keeps its sealed state and its key."""
