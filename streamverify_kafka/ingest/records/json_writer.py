"""Writes the `json` format."""

import msgspec

from streamverify_kafka.algebra.columns import Ids, Mask
from streamverify_kafka.ingest.matrices import name_of
from streamverify_kafka.ingest.records.json_paths import Tree, path_tree
from streamverify_kafka.ingest.records.nodes import TextNames
from streamverify_kafka.ingest.records.objects import HAS_COLUMN, HAS_ROW
from streamverify_kafka.ingest.records.rows import check_writable
from streamverify_kafka.ingest.settings import Fields
from streamverify_kafka.wire.matrices import Object
from streamverify_kafka.wire.names import FIRST_TEXT_ID
from streamverify_kafka.wire.updates import Updates


def encode_json(updates: Updates, decimals: int, fields: Fields) -> list[bytes]:
    """One record for each update, in order. Raises ValueError if they could not be read back."""
    check_writable(updates, decimals)
    if (updates.object is None) != (fields.object is None):
        raise ValueError("matrix updates need the fields of a matrix stream, and edges those of a graph")
    template = _template(path_tree({part: path for part, path in fields.paths().items() if part != "op"}))
    names = TextNames(updates.mentions)
    sources, targets = _ends(updates.source, names), _ends(updates.target, names)
    weights = [_decimal(units, decimals) for units in updates.weight.tolist()]
    words = [""] * len(updates)
    if updates.object is not None:
        spelt = [_string(name_of(member)) for member in Object]
        words = [spelt[number] for number in updates.object.tolist()]
        sources = _null_unless(HAS_ROW[updates.object], sources)
        targets = _null_unless(HAS_COLUMN[updates.object], targets)
    return [
        (
            template % {"source": source, "target": target, "weight": weight, "delta": delta, "object": word}
        ).encode()
        for source, target, weight, delta, word in zip(
            sources, targets, weights, updates.delta.tolist(), words, strict=True
        )
    ]


def _null_unless(present: Mask, ends: list[int | str]) -> list[int | str]:
    return [end if wanted else "null" for end, wanted in zip(ends, present.tolist(), strict=True)]


def _template(tree: Tree) -> str:
    members = [
        _string(key).replace("%", "%%")
        + ":"
        + (f"%({branch})s" if isinstance(branch, str) else _template(branch))
        for key, branch in tree.items()
    ]
    return "{" + ",".join(members) + "}"


def _ends(ids: Ids, names: TextNames) -> list[int | str]:
    return [node if node < FIRST_TEXT_ID else _string(names[node]) for node in ids.tolist()]


def _string(text: str) -> str:
    return msgspec.json.encode(text).decode()


def _decimal(units: int, decimals: int) -> str:
    whole, fraction = divmod(abs(units), 10**decimals)
    sign = "-" if units < 0 else ""
    return f"{sign}{whole}.{fraction:0{decimals}}".rstrip("0") if fraction else f"{sign}{whole}"
