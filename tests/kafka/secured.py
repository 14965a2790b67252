"""A pipeline behind TLS and SASL, whose accounts have only the ACLs that they are given here."""

import secrets
import shlex
import sys
from collections.abc import Iterable
from itertools import pairwise

from confluent_kafka.admin import (
    AclBinding,
    AclBindingFilter,
    AclOperation,
    AclPermissionType,
    ResourcePatternType,
    ResourceType,
)

from streamverify_kafka.config import load_config
from streamverify_kafka.kafka.acls import least_acls
from tests.broker import sasl_client, sasl_server
from tests.broker.tls import Authority
from tests.kafka.pipeline import Process, eventually

USERS = ("verifier", "prover", "reader", "init", "load", "reset")
RESOURCES = {
    "--topic": ResourceType.TOPIC,
    "--group": ResourceType.GROUP,
    "--transactional-id": ResourceType.TRANSACTIONAL_ID,
}
ANYTHING = AclBindingFilter(
    ResourceType.ANY, None, ResourcePatternType.ANY, None, None, AclOperation.ANY, AclPermissionType.ANY
)
# The verifier as it is, but deleting old checkpoints after a second instead of a minute.
TIDY_VERIFIER = (
    "import sys; from streamverify_kafka.kafka.verifier import judging; "
    "from streamverify_kafka.cli.main import main; judging._TRIM_SECONDS = 1; sys.exit(main())"
)


def start_tidy_verifier(run, *arguments, config=None, key_file=None) -> Process:
    flags = ["-c", config or run.config, "--key-file", key_file or run.key_file, *arguments]
    return run.spawn([sys.executable, "-c", TIDY_VERIFIER, "verifier", *map(str, flags)], "verifier")


def allow(principal: str, operation: str, resource: ResourceType, name: str) -> AclBinding:
    operation = AclOperation[operation.replace("Configs", "_Configs").upper()]
    return AclBinding(
        resource, name, ResourcePatternType.LITERAL, principal, "*", operation, AclPermissionType.ALLOW
    )


def printed_acls(output: str) -> list[AclBinding]:
    """What the commands in the output of `init` would grant."""
    bindings = []
    for line in output.splitlines():
        if line.startswith("kafka-acls.sh "):
            flags = list(pairwise(shlex.split(line)))
            bindings += [
                allow(dict(flags)["--allow-principal"], operation, RESOURCES[flag], name)
                for flag, name in flags
                if flag in RESOURCES
                for option, operation in flags
                if option == "--operation"
            ]
    return bindings


class Secured:
    """`run` reaches the broker as a super user. Its commands log in with one of `configs`."""

    def __init__(self, private_kafka, pipeline_at, folder, **sections) -> None:
        self.passwords = {user: secrets.token_hex(12) for user in USERS}
        self.authority = Authority(folder / "authority.pem")
        self.kafka = private_kafka(sasl_server(self.passwords) | self.authority.sasl_server())
        self.run = run = pipeline_at(self.kafka.admin_address, init=False, **sections)
        self.configs = {user: run.write_config(user, kafka=self.login(user)) for user in USERS}
        self.granted: set[AclBinding] = set()

    def login(self, user: str) -> dict[str, str]:
        return sasl_client(user, self.passwords[user]) | {
            "bootstrap.servers": self.kafka.address,
            "security.protocol": "SASL_SSL",
            "ssl.ca.location": str(self.authority.file),
        }

    def unprinted_acls(self, role: str) -> list[AclBinding]:
        return [
            allow(f"User:{role}", operation, RESOURCES[f"--{acl.resource}"], acl.name)
            for acl in least_acls(load_config(self.run.config))[role]
            for operation in acl.operations
        ]

    def init(self) -> str:
        self.grant([acl for role in ("init", "load", "reset") for acl in self.unprinted_acls(role)])
        flags = [
            "--verifier-principal=verifier",
            "--prover-principal=User:prover",
            "--reader-principal=reader",
        ]
        output = self.run.run("init", *flags, config=self.configs["init"]).stdout
        self.grant(printed_acls(output))
        return output

    def grant(self, acls: Iterable[AclBinding]) -> None:
        for acl, answer in self.run.admin.create_acls(list(acls)).items():
            answer.result()
            self.granted.add(acl)
        self._settle()

    def revoke(self, acl: AclBinding) -> None:
        parts = acl.restype, acl.name, acl.resource_pattern_type, acl.principal, acl.host, acl.operation
        (answer,) = self.run.admin.delete_acls([AclBindingFilter(*parts, acl.permission_type)]).values()
        assert answer.result() == [acl]
        self.granted.remove(acl)
        self._settle()

    def _settle(self) -> None:
        eventually(lambda: set(self.run.admin.describe_acls(ANYTHING).result()) == self.granted, "the ACLs")
