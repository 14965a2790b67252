"""Settings for a process that is ours alone. The library leaves its caller's process as it is."""

import gc
import os

_HEAP_BLOCK = 8 << 20
_ALLOCATIONS_A_COLLECTION = 50_000


def tune_process() -> None:
    """Call before numpy is imported."""
    # Nothing here gains from BLAS threads, and starting them delays every command.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Each Kafka record is an object, and by default 700 of them set off a collection.
    gc.set_threshold(_ALLOCATIONS_A_COLLECTION)
    # glibc returns a freed column's pages to the system, and faults them in again for the next chunk,
    # until it has seen a block this large freed. The block is never touched.
    bytes(_HEAP_BLOCK)
