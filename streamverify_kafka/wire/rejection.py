"""Why an answer is refused. Whatever a prover sends ends in `Rejected`; any other exception is our bug."""

from enum import StrEnum

import numpy as np

from streamverify_kafka.algebra.columns import Mask


class Code(StrEnum):
    # The prover was caught.
    FINGERPRINT_MISMATCH = "fingerprint_mismatch"
    CHECK_FAILED = "check_failed"
    MALFORMED = "malformed"
    CLAIM_MISMATCH = "claim_mismatch"
    # The prover says that the solution in the question is wrong, so that is not certified.
    # There was no answer to judge.
    TIMEOUT = "timeout"
    PROVER_DECLINED = "prover_declined"
    INPUT_UNAVAILABLE = "input_unavailable"
    INVALID_QUERY = "invalid_query"


class Rejected(Exception):
    def __init__(self, code: Code, detail: str) -> None:
        super().__init__(f"{code}: {detail}")
        self.code = code
        self.detail = detail


def require(
    holds: bool | np.bool_ | Mask, fault: str, *, code: Code = Code.CHECK_FAILED, at: object = None
) -> None:
    """Reject unless `holds` is true in every row. `fault` names the check, and `at` adds particulars."""
    if not (holds.all() if isinstance(holds, np.ndarray) else holds):
        fail(code, fault, at)


def well_formed(holds: bool | np.bool_ | Mask, fault: str, *, at: object = None) -> None:
    require(holds, fault, code=Code.MALFORMED, at=at)


def fail(code: Code, fault: str, at: object) -> None:
    """Every failed check passes through here, which lets a test switch off exactly one."""
    raise Rejected(code, fault if at is None else f"{fault} ({at})")
