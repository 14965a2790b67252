"""Which column is which: from a header's names, or from --columns."""

import re
from collections.abc import Sequence

from streamverify_kafka.errors import InputError
from streamverify_kafka.ingest.files.layout import ROLES

# A role's own name outranks its aliases.
_ALIASES = {
    "source": "src from u node1 id1 vertex1 start origin sender",
    "target": "dst dest destination tgt trg to v node2 id2 vertex2 end receiver recipient",
    "weight": "weights w wt cost length distance dist capacity value amount rating",
    "op": "operation",
    "time": "timestamp ts datetime date unixtime unixts epoch",
}
_ROLE_OF = {alias: role for role in ROLES for alias in [role, *_ALIASES.get(role, "").split()]}
_NEVER_WEIGHTS = {"", "id", "edgeid", "index", "key", "label", "name", "type", "unnamed0"}
_END = re.compile(r"(.+?)(?:node|vertex)?(?:id|name)?")
ANY_MORE = "..."


def bare(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def role_of(name: str) -> str | None:
    """Case and punctuation do not matter, nor does the rest of "FromNodeId" or "target_name"."""
    name = bare(name)
    if name in _ROLE_OF:
        return _ROLE_OF[name]
    end = _END.fullmatch(name)
    role = _ROLE_OF.get(end[1]) if end and len(end[1]) > 1 else None
    return role if role in ("source", "target") else None


def names_both_ends(names: Sequence[str]) -> bool:
    return {"source", "target"} <= set(map(role_of, names))


def may_be_weight(name: str) -> bool:
    return bare(name) not in _NEVER_WEIGHTS


def from_names(names: Sequence[str]) -> dict[str, int]:
    """The position of each role that is named. Raises ValueError if two names compete for one."""
    roles = [role_of(name) for name in names]
    columns = {}
    for role in ROLES:
        found = [index for index, other in enumerate(roles) if other == role]
        found = [index for index in found if bare(names[index]) == role] or found
        # Most commands never read the time, so a doubt about it must not stop them.
        if len(found) > 1 and role != "time":
            raise ValueError(f"both {names[found[0]][:40]!r} and {names[found[1]][:40]!r} may be the {role}")
        if len(found) == 1:
            columns[role] = found[0]
    return columns


def positions(flag: str, role: str) -> list[int]:
    """A source or a target may be made of several columns."""
    return [at for at, word in enumerate(flag.split(",")) if word.strip().lower() == role]


def from_flag(flag: str) -> tuple[dict[str, int], bool]:
    """The last position of each role, and whether rows may have any number of further fields."""
    words = [word.strip().lower() for word in flag.split(",")]
    open_ended = words[-1] == ANY_MORE
    columns: dict[str, int] = {}
    for index, word in enumerate(words[:-1] if open_ended else words):
        if word == "-":
            continue
        if word not in ROLES:
            raise InputError(f"--columns has {word!r}; use {', '.join(ROLES)}, or - to skip a column")
        if word in columns and word not in ROLES[:2]:
            raise InputError(f"--columns has {word} twice")
        columns[word] = index
    if "source" not in columns or "target" not in columns:
        raise InputError("--columns must have both source and target, as in --columns source,target,weight")
    return columns, open_ended
