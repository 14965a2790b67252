"""Sorting rows by an integer key. numpy sorts values several times faster than it finds their order."""

import numpy as np

from streamverify_kafka.algebra.columns import Ids, Ints, Mask


def stable_order(key: Ints) -> Ints:
    """`np.argsort(key, kind="stable")`. Each row's number rides in the low bits of its key."""
    bits, least = len(key).bit_length(), int(key.min(initial=2**63 - 1))
    width = (int(key.max(initial=least)) - least).bit_length()
    if width <= 16:  # numpy has a radix sort for these
        return np.argsort((key - least).astype(np.uint16), kind="stable")
    packed: Ids = (key - least).view(np.uint64)
    dropped = max(width + bits - 64, 0)
    packed >>= np.uint64(dropped)
    packed <<= np.uint64(bits)
    packed |= np.arange(len(key), dtype=np.uint64)
    packed.sort()
    tied = (packed[1:] ^ packed[:-1]) < np.uint64(1 << bits) if dropped else None
    packed &= np.uint64((1 << bits) - 1)
    order = packed.view(np.int64)
    if tied is not None:
        break_ties(order, tied, key)
    return order


def break_ties(order: Ints, tied: Mask, key: Ints) -> None:
    """Sort each run of tied rows by this key, stably. `tied` says which rows tie with the next."""
    pairs = np.flatnonzero(tied)
    falls = key[order[pairs]] > key[order[pairs + 1]]
    if not falls.any():
        return
    run = np.cumsum(np.diff(pairs, prepend=-2) > 1)
    unsorted = np.isin(run, run[falls], kind="table")
    places, first = np.unique(np.concatenate([pairs[unsorted], pairs[unsorted] + 1]), return_index=True)
    rows = order[places]
    order[places] = rows[np.lexsort((key[rows], np.tile(run[unsorted], 2)[first]))]
