"""Errors for the operator. A prover's faults are verdicts, not errors: see `wire.rejection`."""


class StreamverifyError(Exception):
    """Its message is one line: what happened, where, and what to do."""


class InputError(StreamverifyError):
    """A file, flag or setting is wrong. Trying again will not help. Exit status 2."""


class UnavailableError(StreamverifyError):
    """Something that we need is down or refuses us. Exit status 3."""


class Outage(UnavailableError):
    """Trying again may help. A running verifier or prover waits; a command gives up."""


def install_advice(extra: str | None = None) -> str:
    """The project is on no package index, so whatever is missing comes from a clone."""
    target = f"'.[{extra}]'" if extra else "."
    return f"run `pip install {target}` in a clone of streamverify"
