"""Which verdict an id stands for. Whoever asks chooses one, and a `reset` brings a window's id back."""

import re
from typing import NamedTuple

from streamverify_kafka.verifier.plan import AD_HOC
from streamverify_kafka.wire.verdict import InputWarning, Verdict

_KEPT = 6
_WINDOW_ID = re.compile(r"[0-9a-f]{24}")


class Bearer(NamedTuple):
    offset: int
    verdict: Verdict

    @property
    def configured(self) -> bool:
        """No question can choose `query`, which is signed."""
        return self.verdict.query != AD_HOC

    @property
    def rank(self) -> tuple[bool, bool, int]:
        """A configured query's newest accept comes first. Among questions, the id is the first one's."""
        if self.configured:
            return True, self.verdict.accepted, self.offset
        return False, False, -self.offset

    @property
    def outranks_older(self) -> bool:
        return self.configured and self.verdict.accepted

    def stands_for(self, other: "Bearer") -> bool:
        """Nobody who meant the other would be misled by this one."""
        ours, theirs = self.verdict, other.verdict
        if any(getattr(ours, name) != getattr(theirs, name) for name in ("query", "kind", "params", "claim")):
            return False
        if self.configured and not theirs.accepted and other.offset < self.offset:
            return True
        return (ours.answer, ours.solution, ours.proof.names_digest, ours.weight_decimals) == (
            theirs.answer,
            theirs.solution,
            theirs.proof.names_digest,
            theirs.weight_decimals,
        )


class Bearers:
    """The few of the highest rank among the verdicts with one id, which may be added in any order."""

    def __init__(self, whole: bool) -> None:
        """Unless the topic is `whole`, the id's owner may have been deleted."""
        self._whole = whole
        self.ranked: list[Bearer] = []

    def add(self, offset: int, verdict: Verdict) -> None:
        kept: list[Bearer] = []
        for bearer in sorted(
            [*self.ranked, Bearer(offset, verdict)], key=lambda each: each.rank, reverse=True
        ):
            if not any(better.stands_for(bearer) for better in kept):
                kept.append(bearer)
        self.ranked = kept[:_KEPT]

    def warnings(self) -> list[InputWarning]:
        first, *others = self.ranked
        if others:
            detail = f"different verdicts bear this id. Took {_described(first)}; for another, give one of "
            detail += ", ".join(map(_described, others))
        elif not (self._whole or first.configured) and _WINDOW_ID.fullmatch(first.verdict.id):
            detail = (
                f"took the question {_described(first)}, but a configured query's verdict that has left "
                "the topic may have borne this id first; if the question is meant, give the id with its @"
            )
        else:
            return []
        return [InputWarning(code="shared_id", detail=detail)]

    def outranked(self) -> list[InputWarning]:
        """For an id that is also a query's name."""
        detail = "took the newest verdict of the query with this name; for a question with this id, give "
        detail += ", ".join(map(_described, self.ranked))
        return [InputWarning(code="shared_id", detail=detail)] if self.ranked else []


def _described(bearer: Bearer) -> str:
    verdict = bearer.verdict
    asked = " ".join([verdict.kind, *(f"{name}={value}" for name, value in verdict.params.items())])
    return f"{verdict.id}@{bearer.offset} ({verdict.verdict}, {verdict.query}: {asked[:100]})"
