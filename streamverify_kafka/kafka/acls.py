"""The least that each account must be allowed, as data. All names are literal, and none is a prefix.

Kafka lets Read, Write and Delete imply Describe, so that is listed only where it stands alone.
"""

import shlex
from collections.abc import Iterable, Iterator
from typing import Literal, NamedTuple

from streamverify_kafka.config import OWN_TOPICS, Config

# Resources are spelled as in Strimzi's KafkaUser; operations as there and in kafka-acls.sh.
Resource = Literal["topic", "group", "transactionalId"]
Operation = Literal["Read", "Write", "Create", "Delete", "Describe", "DescribeConfigs", "AlterConfigs"]
Role = Literal["verifier", "prover", "reader", "ask", "init", "load", "reset"]

_FLAGS = {"topic": "--topic", "group": "--group", "transactionalId": "--transactional-id"}


class Acl(NamedTuple):
    resource: Resource
    name: str
    operations: tuple[Operation, ...]


def least_acls(config: Config) -> dict[Role, list[Acl]]:
    """`ask` is on top of `reader`. `rekey` runs as the verifier."""

    def topics(names: Iterable[str], *operations: Operation) -> list[Acl]:
        return [Acl("topic", name, operations) for name in names]

    def own(roles: Iterable[str], *operations: Operation) -> list[Acl]:
        return topics(map(config.topic, roles), *operations)

    inputs = config.input.topics
    return {
        # DescribeConfigs is for refusing a compacted input, and for warning of unsafe settings.
        "verifier": [
            *topics(inputs, "Read", "DescribeConfigs"),
            *own(["queries", "annotations"], "Read", "DescribeConfigs"),
            *own(["requests", "verdicts", "dead-letters"], "Write"),
            *own(["checkpoints"], "Read", "Write", "Delete", "DescribeConfigs"),
            Acl("group", config.topic("verifier"), ("Read",)),
            Acl("transactionalId", config.topic("judge"), ("Write",)),
        ],
        "prover": [
            *topics(inputs, "Read", "DescribeConfigs"),
            *own(["requests", "queries"], "Read"),
            *own(["annotations"], "Write"),
            Acl("group", config.topic("prover"), ("Read",)),
        ],
        # A reader never joins its group, but librdkafka looks up the group's coordinator regardless.
        "reader": [
            *own(["verdicts", "annotations"], "Read"),
            Acl("group", config.topic("reader"), ("Describe",)),
        ],
        "ask": own(["queries"], "Write"),
        "init": [
            *topics(inputs, "Create", "Describe", "DescribeConfigs"),
            *own(["checkpoints"], "DescribeConfigs"),
            *own(["queries", "requests", "annotations", "dead-letters"], "DescribeConfigs", "AlterConfigs"),
            *own(OWN_TOPICS, "Create", "Describe"),
        ],
        "load": [
            *topics(inputs[:1], "Write", "DescribeConfigs"),
            *topics(inputs[1:], "Describe", "DescribeConfigs"),
        ],
        "reset": [
            *own(["requests", "queries", "checkpoints"], "Delete"),
            Acl("group", config.topic("verifier"), ("Describe",)),
        ],
    }


def acl_commands(acls: Iterable[Acl], principal: str, address: str) -> Iterator[str]:
    """Shell commands that grant these: one for each set of operations."""
    resources: dict[tuple[Operation, ...], list[str]] = {}
    for acl in acls:
        resources.setdefault(acl.operations, []).extend([_FLAGS[acl.resource], acl.name])
    for operations, flags in resources.items():
        words = ["kafka-acls.sh", "--bootstrap-server", address, "--command-config", "admin.properties"]
        words += ["--add", "--allow-principal", principal]
        words += [word for operation in operations for word in ("--operation", operation)]
        yield shlex.join([*words, *flags])
