"""Finds Java, and fetches the jars that a POM lists, once, into the user's cache."""

import functools
import hashlib
import re
import shutil
import subprocess
from pathlib import Path

from tests.cache import cached

POM = Path(__file__).with_name("pom.xml")
INSTALL = "install Java 17 or later and Maven (on Debian: apt-get install default-jre-headless maven)"


class KafkaUnavailable(Exception):
    """This machine lacks something that a broker needs. The message says what to install."""


@functools.cache
def kafka_jvm() -> tuple[str, ...]:
    """The start of a command line that runs one of Kafka's classes."""
    return jvm(POM, "kafka")


def jvm(pom: Path, label: str) -> tuple[str, ...]:
    return (_find_java(), "-cp", str(cached_jars(pom, label) / "*"))


def _find_java() -> str:
    java = shutil.which("java")
    if java is None:
        raise KafkaUnavailable(f"java is not on the PATH; {INSTALL}")
    banner = subprocess.run([java, "-version"], capture_output=True, text=True).stderr
    version = re.search(r'version "(\d+)', banner)
    if version is None or int(version[1]) < 17:
        raise KafkaUnavailable(f"{java} is not Java 17 or later; {INSTALL}")
    return java


def cached_jars(pom: Path, label: str) -> Path:
    return cached(label, hashlib.sha256(pom.read_bytes()).hexdigest()[:12], functools.partial(_fetch, pom))


def _fetch(pom: Path, folder: Path) -> None:
    maven = shutil.which("mvn")
    if maven is None:
        raise KafkaUnavailable(f"mvn is not on the PATH; {INSTALL}")
    goal = ["dependency:copy-dependencies", "-DincludeScope=runtime", f"-DoutputDirectory={folder}"]
    result = subprocess.run([maven, "-B", "-q", "-f", pom, *goal], capture_output=True, text=True)
    if result.returncode != 0:
        raise KafkaUnavailable(f"Maven could not fetch the jars of {pom}:\n{result.stdout}{result.stderr}")
