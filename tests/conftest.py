"""Fixtures and settings shared by every test."""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest
from hypothesis import settings

from tests.broker import Broker, KafkaUnavailable, LocalKafka
from tests.broker.jars import kafka_jvm
from tests.broker.shared import SharedBroker, request_broker
from tests.tools import unavailable

# The same examples on every run, and no deadline: a failure must mean a bug, not a busy machine.
settings.register_profile("streamverify", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("streamverify")

SHARED_BROKER = pytest.StashKey[SharedBroker]()
PRIVATE_BROKERS = pytest.StashKey[list[LocalKafka]]()


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line("markers", "kafka: needs a real broker; set on tests that use a broker fixture")
    config.addinivalue_line("markers", "long: left to `make test-long`, so that CI stays short")
    config.stash[SHARED_BROKER] = shared = SharedBroker()
    config.add_cleanup(shared.close)


@pytest.hookimpl(optionalhook=True)
def pytest_configure_node(node) -> None:
    node.workerinput["broker_socket"] = node.config.stash[SHARED_BROKER].serve()


@pytest.hookimpl(tryfirst=True)  # Before -m deselects by marker.
def pytest_collection_modifyitems(items: list[pytest.Item]) -> None:
    for item in items:
        if {"broker", "private_kafka"} & set(getattr(item, "fixturenames", ())):
            item.add_marker(pytest.mark.kafka)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item: pytest.Item):
    report = yield
    if report.failed and report.when == "call":
        for kafka in item.stash.get(PRIVATE_BROKERS, []):
            report.sections.append(("Private broker", kafka.log_tail()))
    return report


def pytest_terminal_summary(terminalreporter, config: pytest.Config) -> None:
    kafka = config.stash[SHARED_BROKER].local
    if kafka is not None and not kafka.running:
        terminalreporter.section("The shared broker died")
        terminalreporter.write_line(kafka.log_tail())


@contextmanager
def skipping_without_kafka() -> Iterator[None]:
    try:
        yield
    except KafkaUnavailable as error:
        unavailable(f"there is no Kafka: {error}")


@pytest.fixture(scope="session")
def broker(pytestconfig: pytest.Config) -> Broker:
    """Real Kafka, shared by all tests and workers: give topics and groups unique names."""
    with skipping_without_kafka():
        if worker := getattr(pytestconfig, "workerinput", None):
            return request_broker(worker["broker_socket"])
        return pytestconfig.stash[SHARED_BROKER].get()


@pytest.fixture
def private_kafka(request: pytest.FixtureRequest) -> Iterator[Callable[..., LocalKafka]]:
    """A function that takes extra server properties and starts a broker for this test alone."""
    with skipping_without_kafka():
        kafka_jvm()
    started = request.node.stash.setdefault(PRIVATE_BROKERS, [])
    with ExitStack() as brokers:

        def start(properties: Mapping[str, str] | None = None) -> LocalKafka:
            started.append(brokers.enter_context(LocalKafka(properties)))
            return started[-1]

        yield start


@pytest.fixture(scope="session")
def datasets() -> Path:
    """The folder of public datasets, which are too large to keep in the repository."""
    folder = os.environ.get("STREAMVERIFY_DATASETS")
    if not folder:
        pytest.skip("STREAMVERIFY_DATASETS is not set; point it at the folder of datasets")
    if not Path(folder).is_dir():
        pytest.skip(f"STREAMVERIFY_DATASETS names {folder}, which is not a folder")
    return Path(folder).resolve()
