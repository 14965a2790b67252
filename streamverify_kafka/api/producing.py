"""Writing edges to a pipeline's input topic."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Self

from streamverify_kafka.api.questions import shape_of
from streamverify_kafka.config import Config, load_config
from streamverify_kafka.errors import InputError, UnavailableError
from streamverify_kafka.ingest.python.edges import Edges, blocks
from streamverify_kafka.ingest.python.matrices import Matrices
from streamverify_kafka.ingest.records import encode_packed
from streamverify_kafka.kafka.cluster import Cluster, log
from streamverify_kafka.kafka.loading import EdgeWriter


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

    def send(self, edges: Edges) -> None:
        """Queue the edges. If one is bad, none is sent, so the corrected call counts none twice."""
        if self._closed:
            raise InputError("this Producer is closed; make a new one")
        checked, decimals = list(blocks(edges, self._shape)), self._shape.weight_decimals
        unweighted = sum(block.updates.unweighted for block in checked)
        if 0 < unweighted < sum(len(block.updates) for block in checked):
            log.warning(
                "%d of these edges have no weight, though others have, and are sent with 1", unweighted
            )
        with _as_input_error(), _in_doubt():
            for block in checked:
                if block.rounded and not self._warned:
                    self._warned = True
                    log.warning("weights are being rounded to weight_decimals = %d", decimals)
                self._writer.write(block.updates, decimals)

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
