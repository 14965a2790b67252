"""Node names and their 64-bit ids.

A plain decimal integer below 2^63 is its own id. Any other name is text: its id is the start of its
BLAKE2b digest with the top bit set. Those 63 bits are too few to trust, so the sketch also covers the
full digests, and `checks.parts.names` holds the prover to them.
"""

from hashlib import blake2b

FIRST_TEXT_ID = 1 << 63
MAX_NAME_BYTES = 1024
DIGEST_BYTES = 32


def plain_integer(name: str) -> int | None:
    """The name's value if it is its own id. "007", "+7" and "-7" are text."""
    if len(name) <= 19 and name.isascii() and name.isdigit() and (name[0] != "0" or name == "0"):
        value = int(name)
        if value < FIRST_TEXT_ID:
            return value
    return None


def name_digest(utf8: bytes) -> bytes:
    return blake2b(utf8, digest_size=DIGEST_BYTES).digest()


def node_id(name: str) -> int:
    value = plain_integer(name)
    if value is not None:
        return value
    return int.from_bytes(name_digest(name.encode())[:8], "little") | FIRST_TEXT_ID


def name_fault(name: str) -> str | None:
    """Why this cannot be a node's name, or None if it can."""
    try:
        size = len(name.encode())
    except UnicodeEncodeError:
        return "a node name is not valid Unicode"
    if size == 0:
        return "a node name is empty"
    if size > MAX_NAME_BYTES:
        return f"a node name has {size} bytes; the limit is {MAX_NAME_BYTES}"
    return None
