"""Logging in to Amazon MSK with IAM: a token that is signed with the process's AWS credentials.

confluent-kafka asks for the next token from a thread of its own, so a client stays logged in even while
nobody polls it.
"""

import threading
import time
from collections.abc import Callable
from typing import Any

from streamverify_kafka.errors import InputError, Outage, install_advice


class MskLogin:
    def __init__(self, region: str, warn: Callable[[str], None]) -> None:
        try:
            from aws_msk_iam_sasl_signer import MSKAuthTokenProvider
        except ImportError:
            raise InputError(f"[msk] needs more packages; {install_advice('msk')}") from None
        self._signer, self._region, self._warn = MSKAuthTokenProvider, region, warn
        self._lock = threading.Lock()
        self._token = ("", 0.0)
        self._shared_until = 0.0

    def properties(self) -> dict[str, Any]:
        """For a new client. Raises `Outage` with the cause, where the client would only time out."""
        self._current()
        return {"oauth_cb": self._renew}

    def _renew(self, _: str | None) -> tuple[str, float]:
        try:
            return self._current()
        except Outage as outage:  # the client drops the error, and asks again in ten seconds
            self._warn(f"{outage}; still trying")
            raise

    def _current(self) -> tuple[str, float]:
        """The token, and when it expires. Finding credentials is slow, so clients share a young one."""
        with self._lock:
            if (moment := time.time()) >= self._shared_until:
                try:
                    token, expiry_ms = self._signer.generate_auth_token(self._region)
                except Exception as error:  # whatever a source of credentials raises, which may quote them
                    raise Outage(
                        f"cannot log in to Amazon MSK: no usable AWS credentials ({type(error).__name__}); "
                        "give the process a role, AWS_PROFILE, or AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY"
                    ) from None
                self._token = token, expiry_ms / 1000
                self._shared_until = moment + (self._token[1] - moment) / 10
            return self._token
