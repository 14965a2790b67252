"""Verdicts over HTTP: a read-only API and one page."""
