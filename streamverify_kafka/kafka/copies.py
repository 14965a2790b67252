"""A signature says who gave a verdict, not who wrote the record: an old one can be written again.

A record is dropped as a copy only if the same bytes stand earlier in the topic. No time can decide that,
since older verifiers sign none, and window ends go back after a `reset`. Times only tell that a verdict
is not the newest, which covers a copy whose original was deleted or never committed.
"""

import sqlite3
import threading
import weakref
from datetime import UTC, datetime, timedelta
from hashlib import blake2b

from streamverify_kafka.config import MAX_QUERIES
from streamverify_kafka.errors import UnavailableError

_CLOCK_SKEW = timedelta(minutes=10)


class Originals:
    """Where each record was first seen. SQLite keeps 2 MB in memory, and the rest in a nameless file."""

    def __init__(self) -> None:
        self.through = 0  # every record before this offset has been seen
        self.corrections = 0  # how often one that had passed for an original turned out to be a copy
        self._lock = threading.Lock()
        self._index = sqlite3.connect("", isolation_level=None, check_same_thread=False)
        weakref.finalize(self, self._index.close)
        self._index.executescript(
            "PRAGMA journal_mode = OFF; PRAGMA cache_size = -2000;"
            "CREATE TABLE seen (digest BLOB PRIMARY KEY, offset INTEGER) WITHOUT ROWID; BEGIN"
        )

    def is_copy(self, content: bytes, offset: int) -> bool:
        """Records may be shown in any order, and any number of times."""
        digest = blake2b(content, digest_size=16).digest()
        with self._lock:
            try:
                if self._index.execute("INSERT OR IGNORE INTO seen VALUES (?, ?)", (digest, offset)).rowcount:
                    return False
                (first,) = self._index.execute(
                    "SELECT offset FROM seen WHERE digest = ?", (digest,)
                ).fetchone()
                if offset < first:
                    self._index.execute("UPDATE seen SET offset = ? WHERE digest = ?", (offset, digest))
                    self.corrections += 1
            except sqlite3.Error as error:
                raise UnavailableError(
                    f"cannot keep the index that tells verdicts from their copies: {error}; "
                    "set TMPDIR to a folder with room for 30 bytes a verdict"
                ) from None
            return bool(first < offset)


class Succession:
    """Is shown verdicts in the topic's order, and tells those that were given before an earlier one."""

    def __init__(self, whole: bool) -> None:
        """`whole`: the topic has lost no record, so an earlier window that is no copy follows a `reset`."""
        self._whole = whole
        self._newest: dict[str, tuple[datetime | None, datetime | None]] = {}

    def is_superseded(self, query: str, issued: datetime | None, end: datetime | None) -> bool:
        issued, end = credible(issued), credible(end)
        last_issued, last_end = self._newest.get(query, (None, None))
        if issued and last_issued:
            if issued < last_issued:
                return True
        elif not self._whole and end and last_end and end < last_end:
            return True
        self._newest.pop(query, None)
        self._newest[query] = issued or last_issued, end
        if len(self._newest) > 2 * MAX_QUERIES:
            del self._newest[next(iter(self._newest))]
        return False


def credible(time: datetime | None) -> datetime | None:
    """One verdict from a clock that ran far ahead must not supersede all that follow."""
    return time if time and time.tzinfo and time < datetime.now(UTC) + _CLOCK_SKEW else None
