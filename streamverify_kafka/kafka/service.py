"""The loop that both consumers run."""

from collections.abc import Callable
from contextlib import suppress

from streamverify_kafka.errors import Outage
from streamverify_kafka.kafka.cluster import Cluster, Stopping

_IDLE_SECONDS = 0.005
_OUTAGE_SECONDS = 0.5


def run_until_stopped(cluster: Cluster, step: Callable[[], bool]) -> None:
    """`step` returns whether it had work. Outages are waited out; any other error ends the loop."""
    with suppress(Stopping):
        while True:
            cluster.raise_if_stopping()
            try:
                if not step():
                    cluster.stop.wait(_IDLE_SECONDS)
            except Outage as outage:
                cluster.warn(f"{outage}; still trying")
                cluster.stop.wait(_OUTAGE_SECONDS)
