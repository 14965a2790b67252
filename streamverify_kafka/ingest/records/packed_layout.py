"""Version 1 of the `packed` format. docs/provers/formats.md describes it for other languages.

    header | source | target | weight | delta | name lengths | name bytes

With n names, an end below n is an index into them, and any other is the id `end - n`.
A weight or delta column of width 0 is a single 64-bit value that holds for every update.
The ends are never omitted, so each update takes at least two bytes of the record.

A matrix record has its own magic, and one byte for each update's object between the deltas and the name
lengths. Where the object has no row or no column, that end stands for the id 0.
"""

import struct

import numpy as np

MAGIC = b"SVKP"
MATRIX_MAGIC = b"SVKM"
VERSION = 1
# magic, version, decimals, the widths of source, target, weight and delta, updates, names
HEADER = struct.Struct("<4s6B2I")

MAX_UPDATES = 1 << 16
MAX_NAMES = 2 * MAX_UPDATES

CONSTANT = 0
END_TYPES = {width: np.dtype(f"<u{width}") for width in (1, 2, 4, 8)}
NUMBER_TYPES = {width: np.dtype(f"<i{width or 8}") for width in (CONSTANT, 1, 2, 4, 8)}
OBJECT_TYPE = np.dtype("u1")
NAME_LENGTH_TYPE = np.dtype("<u2")
