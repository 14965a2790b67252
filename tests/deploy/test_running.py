"""The commands and settings in deploy/, on real Kafka. Only addresses, paths and passwords are replaced."""

import json
import os
import re
import secrets
import shlex
import subprocess

import pytest
from confluent_kafka.admin import ScramCredentialInfo, ScramMechanism, UserScramCredentialUpsertion

from tests.broker import LocalKafka, sasl_server
from tests.broker.jars import kafka_jvm
from tests.broker.local import free_ports
from tests.broker.tls import Authority
from tests.conftest import skipping_without_kafka
from tests.deploy.image import COMPOSE, DEPLOY, MANIFESTS, TARGETS, WORKLOADS, Container, under
from tests.deploy.scraping import answers, get, reaches, total
from tests.kafka.pipeline import edge, eventually
from tests.kafka.recompute import confirm_all
from tests.kafka.secured import ANYTHING, RESOURCES, allow


class ComposedKafka(LocalKafka):
    """Set up from the Compose file's variables by the class that does so in Apache's image."""

    def __init__(self) -> None:
        super().__init__()
        self._inner = free_ports(2, excluding=self.port)

    def readdress(self, text: str) -> str:
        ports = dict(zip(("9092", "19092", "9093"), (self.port, *self._inner), strict=True))
        hosts = r"(?:0\.0\.0\.0|127\.0\.0\.1|localhost|kafka):(\d+)"
        return re.sub(hosts, lambda found: f"127.0.0.1:{ports[found[1]]}", text)

    def _format(self) -> None:
        written = COMPOSE["services"]["kafka"]["environment"]
        variables = {name: under(self._folder, self.readdress(value)) for name, value in written.items()}
        nothing = self._folder / "nothing"
        setup = ["kafka.docker.KafkaDockerWrapper", "setup", "-D", nothing, "-M", nothing, "-F", self._folder]
        subprocess.run([*self._jvm, *setup], env=variables, check=True)


@pytest.fixture
def composed_kafka():
    with skipping_without_kafka():
        kafka_jvm()
    with ComposedKafka() as kafka:
        yield kafka


def observer(pipeline_at, address):
    """The tests' own clients, pointed at the shipped pipeline."""
    run = pipeline_at(address, init=False, input={"topics": ["transfers"]})
    run.name, run.topic = "payments", "transfers"
    return run


def output(command: list[str]) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


@pytest.mark.kafka
@pytest.mark.long
def test_compose_reaches_a_verdict_and_rides_out_an_outage(composed_kafka, image, pipeline_at, tmp_path):
    run, services = observer(pipeline_at, composed_kafka.address), COMPOSE["services"]
    for volume in COMPOSE["volumes"]:
        (tmp_path / volume).mkdir()
    (tmp_path / "payments.toml").write_text(composed_kafka.readdress((DEPLOY / "payments.toml").read_text()))
    containers = {
        name: Container(image, services[name]["build"]["target"], tmp_path / name)
        for name in ("init", "verifier", "prover")
    }
    commands = {
        name: each.command(shlex.split(services[name]["command"])) for name, each in containers.items()
    }
    for name, container in containers.items():
        for source, target, *_ in (volume.split(":") for volume in services[name]["volumes"]):
            container.mount(tmp_path / source, target)

    assert "Usage: streamverify" in output(containers["init"].command(image.default_arguments))
    output(commands["init"])
    run.produce([edge("a", "b"), edge("b", "c"), edge("a", "c")])
    processes = {name: run.spawn(commands[name], name) for name in ("verifier", "prover")}
    assert run.verdict_on(3, "rings")["answer"]["value"] is True
    confirm_all(run)

    def health(name: str) -> int:
        _, *check = services[name]["healthcheck"]["test"]
        return subprocess.run(containers[name].command(check, entrypoint=False)).returncode

    for name in processes:
        reaches(containers[name].port, "updates_total", 3, pipeline="payments", role=name)
        eventually(lambda name=name: health(name) == 0, "a healthy container")
    composed_kafka.kill()
    for name in processes:
        answers(containers[name].port, "/ready", 503)
        assert health(name) != 0
        assert get(containers[name].port, "/healthy")[0] == 200
        assert total(containers[name].port, "ready") == 0
    assert processes["prover"].stop() == 0
    assert (tmp_path / "snapshot" / "payments.snapshot").exists()
    assert list(tmp_path.glob("snapshot/numba/**/*.nbc"))


def act_as_strimzi(run) -> dict[str, dict[str, str]]:
    """Creates the topics and the users. Returns the users' Secrets."""
    made, acls = {}, []
    for (kind, name), manifest in MANIFESTS.items():
        spec = manifest.get("spec")
        if kind == "KafkaTopic":
            run.create_topic(
                spec["partitions"], {key: str(each) for key, each in spec["config"].items()}, name
            )
        elif kind == "KafkaUser":
            made[name] = {"password": secrets.token_hex(12)}
            mechanism = ScramMechanism[spec["authentication"]["type"].upper().replace("-", "_")]
            login = ScramCredentialInfo(mechanism, 4096), made[name]["password"].encode(), os.urandom(16)
            run.admin.alter_user_scram_credentials([UserScramCredentialUpsertion(name, *login)])[
                name
            ].result()
            for acl in spec["authorization"]["acls"]:
                resource = RESOURCES["--" + acl["resource"]["type"].replace("Id", "-id")]
                acls += [
                    allow(f"User:{name}", each, resource, acl["resource"]["name"])
                    for each in acl["operations"]
                ]
    for answer in run.admin.create_acls(acls).values():
        answer.result()
    eventually(lambda: set(run.admin.describe_acls(ANYTHING).result()) == set(acls), "the ACLs")
    return made


def act_as_kubelet(image, root, workload, stored, address) -> Container:
    pod = workload["spec"]["template"]["spec"]
    (spec,) = pod["containers"]
    variables = {}
    for variable in spec["env"]:
        secret = variable.get("valueFrom", {}).get("secretKeyRef")
        variables[variable["name"]] = stored[secret["name"]][secret["key"]] if secret else variable["value"]
    container = Container(image, TARGETS[spec["image"]], root, variables)
    volumes = {volume["name"]: volume for volume in pod["volumes"]}
    volumes |= {claim["metadata"]["name"]: {} for claim in workload["spec"].get("volumeClaimTemplates", [])}
    for mount in spec["volumeMounts"]:
        volume, folder, contents = volumes[mount["name"]], root / "volumes" / mount["name"], {}
        folder.mkdir(parents=True)
        container.mount(folder, mount["mountPath"])
        if "configMap" in volume:
            for name, text in MANIFESTS["ConfigMap", volume["configMap"]["name"]]["data"].items():
                contents[name] = under(root, text).replace("my-cluster-kafka-bootstrap:9093", address)
        elif "secret" in volume:
            contents = stored[volume["secret"]["secretName"]]
        for name, text in contents.items():
            (folder / name).write_text(text)
            # Here the process owns the file, so the owner's bits stand for those of its group in a pod.
            (folder / name).chmod(volume.get("secret", {}).get("defaultMode", 0o644) & ~0o040)
    return container


@pytest.mark.long
def test_the_manifests_reach_a_verdict_with_their_logins(private_kafka, image, pipeline_at, tmp_path):
    authority = Authority(tmp_path / "authority.pem")
    scram = {
        "sasl.enabled.mechanisms": "SCRAM-SHA-512",
        "listener.name.client.scram-sha-512.sasl.jaas.config": (
            "org.apache.kafka.common.security.scram.ScramLoginModule required;"
        ),
    }
    kafka = private_kafka(sasl_server({}) | authority.sasl_server() | scram)
    run = observer(pipeline_at, kafka.admin_address)
    run.create_topic()
    stored = act_as_strimzi(run)
    printed = output(
        Container(image, "verifier", tmp_path / "keygen").command(["keygen", "--key-file", str(run.key_file)])
    )
    stored["payments-key"] = {"payments.key": run.key_file.read_text()}
    stored["my-cluster-cluster-ca-cert"] = {"ca.crt": authority.file.read_text()}
    run.produce([edge("a", "b"), edge("b", "c"), edge("c", "a")])

    specs = {role: each["spec"]["template"]["spec"]["containers"][0] for role, each in WORKLOADS.items()}
    pods = {
        role: act_as_kubelet(image, tmp_path / role, WORKLOADS[role], stored, kafka.address) for role in specs
    }
    processes = {role: run.spawn(pods[role].command(spec["args"]), role) for role, spec in specs.items()}
    verdict = run.verdict_on(3, "rings")
    assert sorted(verdict["answer"]["cycle"]) == ["a", "b", "c"]
    confirm_all(run)
    (public,) = re.findall(r'public_key = "(\w+)"', printed)
    run.settings["name"] = "payments"
    config = run.write_config("reader")
    assert verdict["id"] in run.run("verdicts", "--public-key", public, config=config).stdout

    size = sum(each["proof"]["bytes"] for each in run.verdicts())
    reaches(pods["verifier"].port, "proof_bytes_total", size, query="rings")
    hidden = [run.key_file.read_text().strip()[-64:], stored["payments-verifier"]["password"]]
    hidden.append(stored["payments-prover"]["password"])
    for role, spec in specs.items():
        ports = {each["name"]: each["containerPort"] for each in spec["ports"]}
        for probe in ("startupProbe", "readinessProbe", "livenessProbe"):
            assert f"--listen=0.0.0.0:{ports[spec[probe]['httpGet']['port']]}" in spec["args"]
            answers(pods[role].port, spec[probe]["httpGet"]["path"])
        path = WORKLOADS[role]["spec"]["template"]["metadata"]["annotations"]["prometheus.io/path"]
        status, page = get(pods[role].port, path)
        assert status == 200
        assert processes[role].stop() == 0
        assert not [secret for secret in hidden if secret in page + processes[role].log]
        assert {json.loads(line)["level"] for line in processes[role].log.splitlines()} == {"info"}
    assert (tmp_path / "prover" / "volumes" / "snapshot" / "payments.snapshot").exists()
