"""The store on disk, as a NumPy .npz archive, whose checksums show any damage."""

import json
import zipfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from streamverify_kafka.algebra.columns import Column
from streamverify_kafka.atomic import replacing
from streamverify_kafka.checks.modes.incremental.keys import KEY_TABLE
from streamverify_kafka.prover import stored_trees
from streamverify_kafka.prover.journal import Growing, Journal, column_types
from streamverify_kafka.prover.keyed_store import KeyedStore
from streamverify_kafka.prover.patching import Patcher
from streamverify_kafka.prover.store import Store
from streamverify_kafka.prover.tally import Tally
from streamverify_kafka.wire.messages import Partition
from streamverify_kafka.wire.positions import Anchor

VERSION = 1
_ROWS_AT_ONCE = 2**15


class UnusableSnapshot(Exception):
    pass


def save_snapshot(
    store: Store, path: Path, binding: Mapping[str, Any], patcher: Patcher | None = None
) -> None:
    snapshot_writer(store, path, binding, patcher)()


def snapshot_writer(
    store: Store, path: Path, binding: Mapping[str, Any], patcher: Patcher | None = None
) -> Callable[[], None]:
    """`binding` names the topics and settings that the store is true for.

    The result writes the store as it is now, from any thread: no tally, tree or journal's row ever changes.
    """
    header = {
        "version": VERSION,
        "binding": binding,
        "cumulative": store.cumulative,
        "journals": [
            [*partition, journal.origin, journal.start, journal.end, journal.tallied_records]
            for partition, journal in store.journals.items()
        ],
        "anchors": [msgspec.to_builtins(journal.anchor) for journal in store.journals.values()],
        "names": [*store.book.names.values(), *store.book.collisions.values()],
    }
    arrays = {f"tally.{name}": column for name, column in vars(store.tally).items()}
    for number, journal in enumerate(store.journals.values()):
        arrays |= {f"{number}.{name}": column.values for name, column in journal.columns.items()}
    rows = {}
    if isinstance(store, KeyedStore):
        rows = store.stored()
        header["keys"] = {"reading": store.reading, "starts": store.starts(), "lists": list(rows)}
    chains = {
        query: (question, list(chain.versions))
        for query, (question, chain) in (patcher.chains if patcher else {}).items()
    }
    return partial(_write, path, header, arrays, rows, chains)


def _write(
    path: Path,
    header: Mapping[str, Any],
    arrays: Mapping[str, Column],
    rows: Mapping[str, Sequence[bytes]],
    chains: stored_trees.Chains,
) -> None:
    with replacing(path) as file, zipfile.ZipFile(file, "w") as archive:
        for name, array in {"header": np.frombuffer(json.dumps(header).encode(), np.uint8), **arrays}.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)
        for name, held in rows.items():
            with archive.open(name, "w", force_zip64=True) as member:
                for start in range(0, len(held), _ROWS_AT_ONCE):
                    member.write(b"".join(held[start : start + _ROWS_AT_ONCE]))
        if chains:
            with archive.open(stored_trees.MEMBER, "w", force_zip64=True) as member:
                stored_trees.write_trees(chains, member)


def load_snapshot(store: Store, path: Path, binding: Mapping[str, Any]) -> Patcher:
    """Fills an empty store and returns the trees, or raises `UnusableSnapshot` and leaves it empty."""
    try:
        with zipfile.ZipFile(path) as archive:
            header = json.loads(_array(archive, "header").tobytes())
            if header["version"] != VERSION:
                raise UnusableSnapshot(f"it is in format {header['version']!r}, from a later release")
            if header["binding"] != binding or header["cumulative"] != store.cumulative:
                raise UnusableSnapshot("it was made from other topics or with other settings")
            tally = Tally(*(_array(archive, f"tally.{column.name}") for column in fields(Tally)))
            journals, names = {}, column_types(store.shape)
            for number, (topic, partition, origin, start, end, records) in enumerate(header["journals"]):
                columns = {name: Growing(_array(archive, f"{number}.{name}")) for name in names}
                journals[Partition(topic, partition)] = Journal(origin, start, end, records, columns)
            for journal, anchor in zip(journals.values(), header.get("anchors", []), strict=False):
                journal.anchor = msgspec.convert(anchor, Anchor | None)
            keys, row = header.get("keys", {}), f"V{KEY_TABLE.row_bytes}"
            rows = {name: np.frombuffer(archive.read(name), row).tolist() for name in keys.get("lists", ())}
            patcher = Patcher()
            if stored_trees.MEMBER in archive.namelist():
                with archive.open(stored_trees.MEMBER) as member:
                    patcher = stored_trees.read_trees(member, store.shape)
    except UnusableSnapshot:
        raise
    except Exception as error:  # zipfile and numpy answer damage with a dozen unrelated types
        raise UnusableSnapshot(f"it is damaged ({type(error).__name__})") from None
    store.tally, store.journals = tally, journals
    store.book.learn(header["names"])
    if isinstance(store, KeyedStore):
        store.reading = keys["reading"]
        store.restore(rows, keys["starts"])
    return patcher


def _array(archive: zipfile.ZipFile, name: str) -> Column:
    with archive.open(f"{name}.npy") as member:
        array: Column = np.lib.format.read_array(member, allow_pickle=False)
        # The checksum is compared at a member's end, which numpy stops short of if the shape is damaged.
        if member.read(1):
            raise zipfile.BadZipFile
        return array
