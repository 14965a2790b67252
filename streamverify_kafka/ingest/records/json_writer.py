"""Writes the `json` format."""

import msgspec
import numpy as np

from streamverify_kafka.algebra.columns import Ids, Ints, Mask
from streamverify_kafka.ingest.matrices import name_of
from streamverify_kafka.ingest.records.json_paths import Tree, path_tree
from streamverify_kafka.ingest.records.nodes import TextNames
from streamverify_kafka.ingest.records.objects import HAS_COLUMN, HAS_ROW
from streamverify_kafka.ingest.records.rows import check_writable
from streamverify_kafka.ingest.settings import Fields
from streamverify_kafka.wire.matrices import Object
from streamverify_kafka.wire.updates import Updates


def encode_json(
    updates: Updates,
    decimals: int,
    fields: Fields,
    names: TextNames | None = None,
    shift: int = 0,
    times: Ints | None = None,
) -> list[bytes]:
    """One record for each update, in order. Raises ValueError if they could not be read back.

    `names` saves building them again for each part of the same updates. `shift` is the reader's
    `weight_shift`, and `times` are for `fields.time`, in epoch milliseconds.
    """
    check_writable(updates, decimals)
    if (updates.object is None) != (fields.object is None):
        raise ValueError("matrix updates need the fields of a matrix stream, and edges those of a graph")
    names = TextNames(updates.mentions) if names is None else names
    columns = {
        "source": _ends(updates.source, names),
        "target": _ends(updates.target, names),
        "weight": _numbers(updates.weight, decimals, shift),
        "delta": _numbers(updates.delta, 0),
    }
    if fields.time is not None:
        if times is None:
            raise ValueError("fields.time is set, so each update needs a time")
        iso = np.datetime_as_string(times.astype("datetime64[ms]"), timezone="UTC")
        columns["time"] = [f'"{time}"'.encode() for time in iso.tolist()]
    if updates.object is not None:
        spelt = [msgspec.json.encode(name_of(member)) for member in Object]
        columns["object"] = [spelt[number] for number in updates.object.tolist()]
        columns["source"] = _null_unless(HAS_ROW[updates.object], columns["source"])
        columns["target"] = _null_unless(HAS_COLUMN[updates.object], columns["target"])
    tree = path_tree({part: path for part, path in fields.paths().items() if part != "op"})
    return list(map(_template(tree).__mod__, zip(*(columns[part] for part in _parts(tree)), strict=True)))


def _null_unless(present: Mask, ends: list[bytes]) -> list[bytes]:
    return [end if wanted else b"null" for end, wanted in zip(ends, present.tolist(), strict=True)]


def _template(tree: Tree) -> bytes:
    """It has a place for each of `_parts`, in order."""
    members = [
        msgspec.json.encode(key).replace(b"%", b"%%")
        + b":"
        + (b"%b" if isinstance(branch, str) else _template(branch))
        for key, branch in tree.items()
    ]
    return b"{" + b",".join(members) + b"}"


def _parts(tree: Tree) -> list[str]:
    return [
        part for branch in tree.values() for part in ([branch] if isinstance(branch, str) else _parts(branch))
    ]


def _ends(ids: Ids, names: TextNames) -> list[bytes]:
    return msgspec.json.Encoder().encode_lines(names.spell(ids)).splitlines()  # JSON escapes line ends


def _numbers(units: Ints, decimals: int, shift: int = 0) -> list[bytes]:
    distinct, places = np.unique(units, return_inverse=True)
    spelt = [_decimal(each * 10**shift, decimals).encode() for each in distinct.tolist()]
    return list(map(spelt.__getitem__, places.tolist()))


def _decimal(units: int, decimals: int) -> str:
    whole, fraction = divmod(abs(units), 10**decimals)
    sign = "-" if units < 0 else ""
    return f"{sign}{whole}.{fraction:0{decimals}}".rstrip("0") if fraction else f"{sign}{whole}"
