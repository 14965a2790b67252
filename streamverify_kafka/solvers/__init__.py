"""Untrusted: arrays in, arrays out. They know nothing of certificates."""


class Unsolved(Exception):
    """A solver gives up, and the message tells the user why."""
