"""Places in a log that can be recognised again, even if the broker has since lost records."""

import msgspec


class Anchor(msgspec.Struct, frozen=True, array_like=True):
    """The last record that was read. While the log still holds it, it holds all that came before."""

    offset: int
    digest: bytes = b""  # empty if there was no record: `offset` is then where the reading began
    epoch: int | None = None  # of the leader that wrote it


class Position(msgspec.Struct, frozen=True, array_like=True):
    """The next offset to read. There is no record between the anchor and it."""

    offset: int
    anchor: Anchor | None = None  # None in what a release without anchors has stored
