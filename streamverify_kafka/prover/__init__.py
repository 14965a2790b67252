"""Untrusted: holds the graph and turns requests into annotations."""
