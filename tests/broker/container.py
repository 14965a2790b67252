"""Kafka in a container, for machines with a Docker engine."""

import os
from collections.abc import Iterator
from contextlib import closing, contextmanager

from tests.broker.local import HOST, START_SECONDS, TEST_PROPERTIES


def docker_answers() -> bool:
    # A remote engine would publish the broker on its own loopback, out of our reach.
    if not (os.environ.get("DOCKER_HOST") or "unix://").startswith("unix://"):
        return False
    import docker

    try:
        with closing(docker.from_env(timeout=5)) as client:
            return bool(client.ping())
    except (docker.errors.DockerException, OSError):
        return False


@contextmanager
def kafka_container() -> Iterator[str]:
    """Run a broker and give its address."""
    from testcontainers.community.kafka import KafkaContainer

    container = KafkaContainer().with_kraft()
    for name, value in TEST_PROPERTIES.items():
        container.with_env("KAFKA_" + name.upper().replace(".", "_"), value)
    # with_bind_ports() takes no interface, but this mapping goes to Docker as it is.
    container.ports = {str(container.port): (HOST, None)}
    try:
        container.start(timeout=START_SECONDS)
        yield container.get_bootstrap_server()
    finally:
        container.stop()
