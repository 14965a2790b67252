"""Trusted: sketches that answer without a prover, and whose answer hardly depends on their seed. No I/O."""
