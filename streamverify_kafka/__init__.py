"""Verified answers about a Kafka edge stream."""
