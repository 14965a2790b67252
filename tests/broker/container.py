"""Kafka in a container, for machines with a Docker engine."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from tests.broker.local import HOST, START_SECONDS, TEST_PROPERTIES

PODMAN_MARK = Path("/run/.containerenv")  # testcontainers looks only for Docker's


def docker_answers() -> bool:
    """Whether there is an engine whose loopback, where it publishes the broker, is also ours.

    A remote engine's is not, and neither is that of an engine whose socket is lent to our container.
    """
    import docker
    from testcontainers.core import utils
    from testcontainers.core.config import testcontainers_config
    from testcontainers.core.docker_client import get_docker_host

    engine = get_docker_host()
    if (
        utils.inside_container()
        or PODMAN_MARK.exists()
        or not (engine or "unix://").startswith("unix://")
        or testcontainers_config.tc_host_override not in (None, "", "localhost", HOST)
    ):
        return False
    try:
        with closing(docker.DockerClient(engine, timeout=5)) as client:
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
