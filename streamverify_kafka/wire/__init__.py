"""Trusted: what the parties send each other. No I/O."""
