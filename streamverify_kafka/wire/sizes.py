"""The limit on a proof's size, and sizes as people write them."""

import re
from decimal import Decimal

DEFAULT_MAX_PROOF_BYTES = 2 * 10**9
MOST_BYTES = 10**15  # every JSON reader holds it exactly

_UNITS = {"B": 1, "kB": 10**3, "MB": 10**6, "GB": 10**9, "TB": 10**12}
_SPELLINGS = {unit.lower(): size for unit, size in _UNITS.items()}
_SPELLINGS |= {"": 1, "kib": 2**10, "mib": 2**20, "gib": 2**30, "tib": 2**40}


def parse_size(text: object) -> int:
    """Raises ValueError. pydantic's ByteSize is not used because it reads "1,000 MB" as one byte."""
    match = re.fullmatch(r"([0-9]{1,20}(?:\.[0-9]{1,20})?) ?([a-z]*)", str(text).lower())
    if not match or match[2] not in _SPELLINGS:
        raise ValueError('write a number and a unit (B, kB, MB, GB or TB), such as "500MB"')
    size = int(Decimal(match[1]) * _SPELLINGS[match[2]])
    if not 1 <= size <= MOST_BYTES:
        raise ValueError("write a size from 1B to 1000TB")
    return size


def show_size(size: int) -> str:
    """In a form that `parse_size` reads, to two decimals."""
    unit = max((unit for unit in _UNITS if _UNITS[unit] <= size), key=_UNITS.__getitem__, default="B")
    return f"{Decimal(size) / _UNITS[unit]:.2f}".rstrip("0").rstrip(".") + unit
