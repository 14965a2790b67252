"""A claim: the value that the asker expects. It is compared only once an answer has been proved."""

import re
from decimal import Decimal
from typing import Any

from msgspec import structs

from streamverify_kafka.checks.parts.answers import Answer
from streamverify_kafka.checks.parts.linear.reals import matches
from streamverify_kafka.checks.query import Query
from streamverify_kafka.wire.messages import Question
from streamverify_kafka.wire.rejection import Code, Rejected, require

# A sum of eighth powers can have over 150 digits, on either side of the point.
_CLAIM = re.compile(r"true|false|null|[+-]?([0-9]{1,200}(\.[0-9]{0,200})?|\.[0-9]{1,200})(e[+-]?[0-9]{1,3})?")
_WORDS = ("true", "false", "null")


def admit_claim(question: Question, query: Query[Any]) -> None:
    """Raises `Rejected` if no proof of this question could settle its claim."""
    if question.claim is None:
        return
    if not _CLAIM.fullmatch(question.claim.lower()):
        raise Rejected(Code.INVALID_QUERY, "a claim must be a number, true, false or null")
    if question.proof in query.modes and not query.modes[question.proof].exact:
        raise Rejected(
            Code.INVALID_QUERY,
            f"a {question.proof} proof of {query.kind} is approximate, so it cannot check a claim; "
            "use a replay",
        )


def guided_by_claim(question: Question, query: Query[Any]) -> Question:
    """A number that is claimed becomes the default of the parameter that the query names for it."""
    if query.claim_guides and question.claim and question.claim.lower() not in _WORDS:
        return structs.replace(question, params={query.claim_guides: question.claim, **question.params})
    return question


def check_claim(claim: str | None, answer: Answer, real: bool) -> None:
    if claim is None:
        return
    value = answer["value"]
    shown = repr(value) if isinstance(value, str) else "null" if value is None else str(value).lower()
    if claim.lower() in _WORDS:
        same = claim.lower() == shown  # a node named "null" is shown in quotes, so it is not null
    elif real:
        same = value is not None and matches(Decimal(claim), answer)
    else:
        same = Decimal(claim) == value if type(value) in (int, Decimal) else claim == value
    require(
        same,
        "the proved value is not the claimed one",
        code=Code.CLAIM_MISMATCH,
        at=f"proved {shown[:200]}, claimed {claim}",
    )
