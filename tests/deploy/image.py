"""Carries out the Dockerfile in a folder, and runs containers as plain processes. Nothing is isolated."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sysconfig
import venv
from collections.abc import Mapping
from pathlib import Path

import yaml

from tests.broker.local import free_ports
from tests.deploy.libraries import hide_all_but
from tests.kafka.pipeline import ROOT

DEPLOY = ROOT / "deploy"
COMPOSE = yaml.safe_load((DEPLOY / "compose.yaml").read_text())
MANIFESTS = {
    (each["kind"], each["metadata"]["name"]): each
    for path in sorted(DEPLOY.glob("kubernetes/*.yaml"))
    for each in yaml.safe_load_all(path.read_text())
}
WORKLOADS = {
    "verifier": MANIFESTS["Deployment", "payments-verifier"],
    "prover": MANIFESTS["StatefulSet", "payments-prover"],
}
DOCKERFILE = re.findall(r"^([A-Z]+) (.*)", (DEPLOY / "Dockerfile").read_text(), re.MULTILINE)
TARGETS = {
    tag: target or "full"
    for target, tag in re.findall(r"(?:--target (\w+) )?-t (\S+) \.", (DEPLOY / "Dockerfile").read_text())
}


def under(root: Path, text: str) -> str:
    """Moves the absolute paths in a command or configuration below `root`."""
    return re.sub(r"(?<![\w./])/(?=(etc|usr|var)/)", f"{root}/", text)


class Image:
    """The base image is an empty environment that borrows the tests' libraries, but not their project.

    Each stage builds on the one before, so one folder serves them all. A stage's `environments` entry hides
    the libraries that it has not installed.
    """

    def __init__(self, folder: Path) -> None:
        self.root, self.bin = folder / "root", folder / "python" / "bin"
        venv.create(self.bin.parent, symlinks=True)
        (packages,) = self.bin.parent.glob("lib/*/site-packages")
        (packages / "libraries.pth").write_text(sysconfig.get_path("purelib"))
        self.path = f"{self.bin}{os.pathsep}{os.environ['PATH']}"
        self.environments: dict[str, dict[str, str]] = {}
        stage, requirements = None, []
        allowed = re.findall(r"^!(.*)", (ROOT / ".dockerignore").read_text(), re.MULTILINE)
        for instruction, rest in DOCKERFILE:
            if instruction == "FROM":
                base, name = rest.split(" AS ")
                assert stage in (None, base), f"{name} does not build on {stage}"
                stage = name
                self.environments[stage] = self.environments.get(base, {}) | {
                    "PYTHONPATH": str(folder / stage)
                }
            elif instruction == "WORKDIR":
                here = self.root / rest.lstrip("/")
                here.mkdir(parents=True, exist_ok=True)
            elif instruction == "COPY":
                *sources, target = rest.split()
                for source in sources:
                    assert source in allowed, f".dockerignore hides {source}"
                    (shutil.copytree if (ROOT / source).is_dir() else shutil.copy)(
                        ROOT / source, here / target
                    )
            elif instruction == "RUN":
                command = under(self.root, rest)
                if os.geteuid() != 0:  # only root can give a folder away
                    command = re.sub(r" -[og] \d+", "", command)
                subprocess.run(
                    command, shell=True, check=True, cwd=here, env=os.environ | {"PATH": self.path}
                )
                if files := re.findall(r" -r (\S+)", rest):
                    requirements += [here / file for file in files]
                    hide_all_but(requirements, folder / stage)
            elif instruction == "ENV":
                self.environments[stage] |= dict(word.split("=", 1) for word in shlex.split(rest))
            elif instruction == "ENTRYPOINT":
                self.entrypoint = json.loads(rest)
            elif instruction == "CMD":
                self.default_arguments = json.loads(rest)
            else:
                assert instruction in ("USER", "EXPOSE"), instruction
        assert (packages / "streamverify_kafka").is_dir()


class Container:
    """Its own copy of the image's folders, and a loopback port in place of the one that it exposes."""

    def __init__(
        self, image: Image, target: str, root: Path, environment: Mapping[str, str] | None = None
    ) -> None:
        self._image, self.root = image, root
        self._environment = image.environments[target] | dict(environment or {})
        (self.port,) = free_ports(1)
        shutil.copytree(image.root / "var", root / "var")

    def mount(self, source: Path, target: str) -> None:
        place = self.root / target.lstrip("/")
        place.parent.mkdir(parents=True, exist_ok=True)
        if place.is_dir():
            place.rmdir()
        place.symlink_to(source)

    def command(self, arguments: list[str], *, entrypoint: bool = True) -> list[str]:
        words = [f"{name}={value}" for name, value in self._environment.items()]
        words += [*self._image.entrypoint, *arguments] if entrypoint else arguments
        exposed = rf"(0\.0\.0\.0|127\.0\.0\.1):{dict(DOCKERFILE)['EXPOSE']}\b"
        words = [re.sub(exposed, f"127.0.0.1:{self.port}", under(self.root, word)) for word in words]
        return ["env", "-i", f"PATH={self._image.path}", *words]
