"""The flags that say how to read a file. None means that the file itself decides."""

from collections.abc import Sequence
from dataclasses import dataclass

from streamverify_kafka.errors import InputError
from streamverify_kafka.ingest.files.columns import positions
from streamverify_kafka.ingest.files.layout import ROLES
from streamverify_kafka.ingest.reshaping import MAX_WEIGHT_SHIFT, Reshaping
from streamverify_kafka.wire.updates import MAX_DECIMALS, MAX_NODES

BLANKS = " "  # as a delimiter: any run of spaces and tabs
DELIMITERS = {"tab": "\t", "semicolon": ";", "comma": ",", "bar": "|", "space": BLANKS}


@dataclass(frozen=True)
class FileOptions:
    undirected: bool = False
    nodes: int | None = None  # the nodes are exactly 0..nodes-1
    columns: str | None = None  # such as "source,target,-,weight"
    additive: bool = False
    decimals: int | None = None
    skip_lines: int = 0
    delimiter: str | None = None
    encoding: str | None = None
    header: bool | None = None
    decimal_comma: bool | None = None  # whether 1,234 is a fraction and 1.234 a whole number
    comments: str | None = None  # the characters that begin a comment line; "none" or "" for none
    vectors: bool = False  # rows are index, amount and vector
    dimension: int | None = None
    where: Sequence[str] | None = None  # each is COLUMN=VALUE
    source_prefix: str = ""
    target_prefix: str = ""
    fold_case: bool = False
    weight_shift: int = 0

    @property
    def reshaping(self) -> Reshaping:
        return Reshaping((self.source_prefix, self.target_prefix), self.fold_case, self.weight_shift)

    def conditions(self) -> dict[str, set[str]]:
        """For each column that --where names, the values of which a row must have one."""
        conditions: dict[str, set[str]] = {}
        for condition in self.where or ():
            name, equals, value = condition.partition("=")
            if not (name.strip() and equals):
                raise InputError(f"--where is {condition[:60]!r}; write it as COLUMN=VALUE")
            conditions.setdefault(name.strip(), set()).add(value.strip())
        return conditions

    def maps_rows(self) -> bool:
        """Whether a row's other fields have a say in its edge."""
        return bool(self.where) or any(len(positions(self.columns or "", end)) > 1 for end in ROLES[:2])

    def mapping_flag(self) -> str | None:
        """One of the flags that need an edge list or JSON Lines. Other graphs' nodes have no case."""
        given = {
            "--where": self.where,
            "a name of several columns": self.maps_rows(),
            "--source-prefix": self.source_prefix,
            "--target-prefix": self.target_prefix,
            "--weight-shift": self.weight_shift,
        }
        return next((flag for flag, value in given.items() if value), None)

    def require_no_mapping(self) -> None:
        if flag := self.mapping_flag() or ("--fold-case" if self.fold_case else None):
            raise InputError(f"{flag} is for graphs, and not for vectors or matrices; leave it out")

    def check(self) -> None:
        self.conditions()
        if self.vectors:
            self.require_no_mapping()
        if not 0 <= self.weight_shift <= MAX_WEIGHT_SHIFT:
            raise InputError(
                f"--weight-shift is {self.weight_shift}; it must be from 0 to {MAX_WEIGHT_SHIFT}"
            )
        if self.vectors and (self.undirected or self.nodes is not None):
            raise InputError("--undirected and --nodes are for graphs; --vectors takes --dimension")
        if self.dimension is not None and not (self.vectors and 2 <= self.dimension <= MAX_NODES):
            raise InputError(f"--dimension needs --vectors, and must be from 2 to {MAX_NODES}")
        if self.nodes is not None and not 0 <= self.nodes <= MAX_NODES:
            raise InputError(f"--nodes is {self.nodes}; it must be from 0 to {MAX_NODES}")
        if self.decimals is not None and not 0 <= self.decimals <= MAX_DECIMALS:
            raise InputError(f"--decimals is {self.decimals}; it must be from 0 to {MAX_DECIMALS}")
        if self.skip_lines < 0:
            raise InputError(f"--skip-lines is {self.skip_lines}; it cannot be negative")
        if not all(map(_is_punctuation, self.comment_marks())):
            raise InputError(f"--comments is {self.comments!r}; give punctuation such as '#%', or none")
        self.chosen_delimiter()
        if self.encoding is not None:
            try:
                "a".encode(self.encoding).decode(self.encoding, "replace")
            except (LookupError, ValueError):
                raise InputError(
                    f"--encoding {self.encoding!r} is unknown; try utf-8, utf-16 or cp1252"
                ) from None

    def comment_marks(self) -> tuple[str, ...]:
        if self.comments is None:
            return ("#", "%")
        return () if self.comments == "none" else tuple(self.comments)

    def chosen_delimiter(self) -> str | None:
        if self.delimiter is None:
            return None
        delimiter = {**DELIMITERS, "\\t": "\t"}.get(self.delimiter.lower(), self.delimiter)
        if delimiter not in DELIMITERS.values() and not _is_punctuation(delimiter):
            raise InputError(f"--delimiter is {self.delimiter!r}; give tab, space or one punctuation mark")
        return delimiter


def _is_punctuation(mark: str) -> bool:
    """Whether this is one character that is part of no number and does not quote."""
    return len(mark) == 1 and mark in "!#$%&'()*,/:;<=>?@[\\]^_`{|}~"
