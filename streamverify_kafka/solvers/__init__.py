"""Untrusted: arrays in, arrays out. They know nothing of certificates."""
