"""What the readers of vector and matrix tables share: which lines are rows, and when a row fits."""

import csv
from collections.abc import Iterator

from streamverify_kafka.ingest.files.fields import split
from streamverify_kafka.ingest.files.header import surely_comment
from streamverify_kafka.ingest.files.options import FileOptions
from streamverify_kafka.ingest.files.text import Lines, Text


def content(text: Text, lines: Lines, options: FileOptions, what: str = "an index") -> Iterator[str]:
    """The lines that are neither blank nor comments."""
    for line in lines:
        bare = line.strip()
        if not bare.startswith(options.comment_marks()):
            if bare:
                yield line
        elif not surely_comment(bare, options):
            raise text.error(
                lines.number,
                f"{bare[:40]!r} may be a comment or {what}; "
                f"pass --comments '{bare[0]}' if it is a comment, or --comments none",
            )


def split_row(text: Text, lines: Lines, line: str, delimiter: str) -> list[str]:
    """A quoted field may run on into the next of `lines`."""
    try:
        return split(line, delimiter, lines.continuation())
    except csv.Error:
        raise text.error(lines.number, "a quote is not closed where its field ends") from None


def check_row(text: Text, number: int, fields: list[str], names: list[str], header: list[str] | None) -> None:
    if len(fields) < len(names) or any(fields[len(names) :]):
        raise text.error(
            number,
            f"expected the fields {','.join(names)[:80]!r} but found {len(fields)}; "
            "correct the line, or pass --columns or --delimiter",
        )
    if fields == header:
        raise text.error(number, "the header is repeated here; remove it")
