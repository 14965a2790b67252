"""Trusted: fingerprints and exact sums. No I/O."""
