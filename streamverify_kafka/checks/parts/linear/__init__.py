"""Exact linear algebra on a matrix that the verifier never holds."""
