"""Guessing which fields of some rows are an edge's ends and its weight, by their names and their values."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, product
from typing import Any, NamedTuple, TypeAlias

from streamverify_kafka.ingest.records.tree import is_decimal, number

Columns: TypeAlias = Mapping[str, Sequence[Any]]  # by path, the values that are not null

_MOST_COLUMNS = 200
_MOST_DEPTH = 6


def _pairs(text: str) -> list[tuple[str, str]]:
    return [(pair.partition("/")[0], pair.partition("/")[2]) for pair in text.split()]


# The likeliest first.
_OPPOSITES = _pairs(
    "source/target source/destination source/dest src/dst src/dest src/tgt from/to payer/payee "
    "sender/receiver sender/recipient origin/destination origin/dest orig/dest debtor/creditor debit/credit "
    "follower/followee follower/followed follower/following caller/callee parent/child buyer/seller "
    "client/server pickup/dropoff subject/object start/end out/in left/right u/v a/b 1/2"
)
_TWO_SIDES = list(product(("user", "customer", "worker"), ("item", "product", "movie", "job", "order")))
_IDENTIFIERS = {"id", "account", "acct", "address", "addr", "iban", "node", "key", "uuid", "ip", "number"}
_SCOPES = {"bank", "tenant", "namespace", "schema", "cluster", "org", "chain"}  # an id may recur in another
_NEVER_NAMES = {"time", "timestamp", "ts", "date", "datetime", "at", "ms", "currency", "status", "state"}
_WEIGHTS = [
    "weight",
    "amount",
    "amt",
    "cost",
    "distance",
    "dist",
    "length",
    "km",
    "capacity",
    "rating",
    "price",
    "value",
    "quantity",
    "qty",
]
_PATH_KEY = re.compile(r'[^."\\\x00-\x1f]+')  # no path leads to any other key
_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")


class Ends(NamedTuple):
    source: list[str]
    target: list[str]
    evidence: str
    sides: tuple[str, str] | None = None  # what the two ends are, if they are different things


def words(path: str) -> list[str]:
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|[0-9]+|[^\W_]+", path)]


def columns_of(rows: Sequence[Any]) -> Columns:
    found: dict[str, list[Any]] = defaultdict(list)
    for row in rows:
        for path, value in _leaves(row, ()):
            if path in found or len(found) < _MOST_COLUMNS:
                found[path].append(value)
    return dict(found)


def _leaves(tree: Any, keys: tuple[str, ...]) -> Iterator[tuple[str, Any]]:
    if isinstance(tree, dict) and not is_decimal(tree):
        for key, value in tree.items() if len(keys) < _MOST_DEPTH else ():
            if _PATH_KEY.fullmatch(str(key)):
                yield from _leaves(value, (*keys, key))
    elif keys and tree is not None:
        yield ".".join(keys), tree


def holds_names(values: Sequence[Any]) -> bool:
    return bool(values) and all(isinstance(value, str) or type(value) is int for value in values)


def _holds_numbers(values: Sequence[Any]) -> bool:
    for value in values:
        try:
            number(value, 0, "")
        except ValueError as error:
            if "out of range" not in str(error):
                return False
    return True


def _is_old(path: str) -> bool:
    return not {"before", "old", "previous"}.isdisjoint(words(path))


def _may_name_nodes(path: str, values: Sequence[Any]) -> bool:
    is_other = (
        not set(words(path)[-1:]).isdisjoint({*_NEVER_NAMES, *_WEIGHTS})
        or path.startswith("__")
        or _is_old(path)
    )
    return holds_names(values) and not is_other and not all(_DATE.match(str(value)) for value in values)


def likely_ends(columns: Columns, listed: str = "@") -> Ends | None:
    """A list's plain items have the path "@", and are judged by the path of the list, `listed`."""
    renamed = {listed if path == "@" else path: values for path, values in columns.items()}
    names = {path: values for path, values in renamed.items() if _may_name_nodes(path, values)}
    ends = _by_opposite_words(names) or _by_two_sides(names) or _by_values(names)
    if ends is None or "@" not in columns:
        return ends
    source, target = (["@" if path == listed else path for path in paths] for paths in ends[:2])
    return ends._replace(source=source, target=target)


def _by_opposite_words(names: Columns) -> Ends | None:
    """Two paths that differ in one word, as from_account and to_account do."""
    paths = {tuple(words(path)): path for path in names}
    found = []
    for rank, (first, second) in enumerate(_OPPOSITES):
        for spelt, source in paths.items():
            target = paths.get(tuple(second if word == first else word for word in spelt))
            if first in spelt and target:
                rest = set(spelt) - {first}
                distinct = len({*names[source], *names[target]})
                is_scope = spelt[-1] in _SCOPES or (rest - {"id", "code"} <= _SCOPES and bool(rest & _SCOPES))
                is_id = spelt[-1] in {first, *_IDENTIFIERS}
                found.append(((is_scope, rank, not is_id, -distinct), source, target))
    if not found:
        return None
    ((_, rank, *_), *best), *others = sorted(found)
    parts = [*(pair for (is_scope, own, *_), *pair in others if is_scope and own == rank), best]
    return Ends([pair[0] for pair in parts], [pair[1] for pair in parts], "their names")


def _by_two_sides(names: Columns) -> Ends | None:
    things = {"".join(word for word in words(path) if word != "id"): path for path in names}
    for first, second in _TWO_SIDES:
        if first in things and second in things:
            return Ends([things[first]], [things[second]], "their names", (first, second))
    return None


def _by_values(names: Columns) -> Ends | None:
    """A node that is at both ends shows as a value of two fields. Small counts do too, so ties give none."""
    values = {path: set(map(str, column)) for path, column in names.items()}
    shared = sorted(
        ((len(values[one] & values[other]), one, other) for one, other in combinations(values, 2)),
        reverse=True,
    )
    if shared and shared[0][0] >= 2 and (len(shared) == 1 or shared[0][0] >= 2 * shared[1][0]):
        return Ends([shared[0][1]], [shared[0][2]], "the values that they share")
    return None


def likely_weight(columns: Columns, taken: Sequence[str], named: str) -> str | None:
    """`named` is the path that the settings have, which may be right but for its spelling."""
    numeric = [
        path
        for path, values in columns.items()
        if path not in taken and not _is_old(path) and _holds_numbers(values)
    ]
    for path in numeric:
        if words(path) == words(named):
            return path
    for word in _WEIGHTS:
        found = [path for path in numeric if word in words(path) and words(path)[-1] not in _IDENTIFIERS]
        if found:
            return min(found, key=lambda path: len(words(path)))
    return None
