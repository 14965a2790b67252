"""Trusted: one module for each query, and the machinery that they share. No I/O."""
