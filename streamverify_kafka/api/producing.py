"""Writing edges to a pipeline's input topic."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from numbers import Integral
from pathlib import Path
from typing import Self, TypeAlias

from streamverify_kafka.api.questions import shape_of
from streamverify_kafka.config import Config, load_config
from streamverify_kafka.errors import InputError, UnavailableError
from streamverify_kafka.ingest.python.edges import Edges, blocks
from streamverify_kafka.ingest.python.matrices import Matrices
from streamverify_kafka.ingest.records import encode_packed
from streamverify_kafka.kafka.cluster import Cluster, log
from streamverify_kafka.kafka.loading import EdgeWriter, check_keyed

Key: TypeAlias = str | bytes | int


def pack(
    edges: Edges, *, weight_decimals: int = 6, vectors: bool = False, matrix: bool = False
) -> list[bytes]:
    """Record values in the `packed` format, for a producer of your own. Each is at most 512 KiB."""
    matrix = matrix or isinstance(edges, Matrices)
    shape = shape_of(weight_decimals=weight_decimals, vectors=vectors, matrix=matrix)
    with _as_input_error():
        return [
            value
            for block in blocks(edges, shape)
            for value in encode_packed(block.updates, shape.weight_decimals)
        ]


class Producer:
    """Writes to the first input topic, as `json` or `packed` by the configuration. For one thread."""

    def __init__(self, config: Config | str | Path) -> None:
        config = config if isinstance(config, Config) else load_config(config)
        self._shape = config.input.shape
        self._writer = EdgeWriter(Cluster(config))
        self._closed = self._warned = False

    def send(self, edges: Edges, *, keys: Iterable[Key] | None = None) -> None:
        """Queue the edges. If one is bad, none is sent, so the corrected call counts none twice.

        On a keyed topic each edge has a key, by default its two ends, and a delta of -1 removes that key.
        """
        self._require_open()
        encoded = None if keys is None else self._encoded(keys)
        checked, decimals = list(blocks(edges, self._shape)), self._shape.weight_decimals
        count = sum(len(block.updates) for block in checked)
        if encoded is not None and len(encoded) != count:
            raise InputError(f"there are {count} edges, but {len(encoded)} keys; give one for each edge")
        unweighted = sum(block.updates.unweighted for block in checked)
        if 0 < unweighted < count:
            log.warning(
                "%d of these edges have no weight, though others have, and are sent with 1", unweighted
            )
        with _as_input_error(), _in_doubt():
            for block in checked if self._shape.keyed else ():
                check_keyed(block.updates)
            start = 0
            for block in checked:
                if block.rounded and not self._warned:
                    self._warned = True
                    log.warning("weights are being rounded to weight_decimals = %d", decimals)
                end = start + len(block.updates)
                self._writer.write(block.updates, decimals, keys=encoded and encoded[start:end])
                start = end

    def delete(self, keys: Iterable[Key]) -> None:
        """Queue a tombstone for each of these keys of a keyed topic. If one is bad, none is sent."""
        self._require_open()
        encoded = self._encoded(keys)
        with _in_doubt():
            self._writer.remove(encoded)

    def _require_open(self) -> None:
        if self._closed:
            raise InputError("this Producer is closed; make a new one")

    def _encoded(self, keys: Iterable[Key]) -> list[bytes]:
        if not self._shape.keyed:
            raise InputError("keys are for keyed topics, and the configuration lacks keyed = true in [input]")
        if isinstance(keys, str | bytes | Mapping) or not isinstance(keys, Iterable):
            raise InputError(f"keys are an iterable such as a list, not {type(keys).__name__}")
        return [_key(number, key) for number, key in enumerate(keys)]

    def flush(self) -> None:
        """Returns once the broker has confirmed every edge sent so far."""
        with _in_doubt():
            self._writer.flush()

    def close(self) -> None:
        """Flushes first."""
        if not self._closed:
            self._closed = True
            try:
                self.flush()
            finally:
                self._writer.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _key(number: int, key: object) -> bytes:
    try:
        if isinstance(key, bytes):
            return bytes(key)
        if isinstance(key, str):
            return key.encode()
        if isinstance(key, Integral) and not isinstance(key, bool):
            return b"%d" % int(key)
        raise ValueError(f"a key is text, bytes or an integer, not {type(key).__name__}")
    except ValueError as error:
        raise InputError(f"key {number}: {error}") from None


@contextmanager
def _as_input_error() -> Iterator[None]:
    """The encoders refuse two names that share an id."""
    try:
        yield
    except ValueError as error:
        raise InputError(str(error)) from None


@contextmanager
def _in_doubt() -> Iterator[None]:
    try:
        yield
    except UnavailableError as error:
        raise UnavailableError(
            f"{error} (some of the edges since the last flush may be in the topic)"
        ) from None
