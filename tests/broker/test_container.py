"""When the tests choose Docker. The engine is a stand-in that answers only a ping."""

import socketserver
import tempfile
import threading
from http.server import BaseHTTPRequestHandler

import pytest
from testcontainers.core import utils
from testcontainers.core.config import ConnectionMode, testcontainers_config
from testcontainers.core.docker_client import DockerClient

from tests.broker import container


class Engine(BaseHTTPRequestHandler):
    def do_GET(self) -> None:
        body = b"OK" if self.path.endswith("/_ping") else b'{"ApiVersion": "1.44"}'
        self.send_response(200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_) -> None:
        pass


@pytest.fixture(autouse=True)
def engine(monkeypatch, tmp_path):
    # Not in tmp_path, which can be too long for a socket's name.
    with (
        tempfile.TemporaryDirectory() as folder,
        socketserver.UnixStreamServer(f"{folder}/s", Engine) as server,
    ):
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        monkeypatch.setenv("DOCKER_HOST", f"unix://{folder}/s")
        monkeypatch.setattr(testcontainers_config, "tc_properties", {})
        monkeypatch.setattr(testcontainers_config, "tc_host_override", None)
        monkeypatch.setattr(testcontainers_config, "connection_mode_override", None)
        monkeypatch.setattr(utils, "inside_container", lambda: False)
        monkeypatch.setattr(container, "PODMAN_MARK", tmp_path / "containerenv")
        yield
        server.shutdown()


def test_an_engine_on_this_machine_is_used():
    assert DockerClient().get_connection_mode() == ConnectionMode.docker_host
    assert container.docker_answers()


def test_an_engine_that_is_down_is_not(monkeypatch, tmp_path):
    monkeypatch.setenv("DOCKER_HOST", f"unix://{tmp_path}/none")
    assert not container.docker_answers()


def test_from_inside_a_container_the_engine_is_not_used(monkeypatch):
    monkeypatch.setattr(utils, "inside_container", lambda: True)
    monkeypatch.setattr(DockerClient, "find_host_network", lambda _: None)
    # A port that is published on loopback is closed at the gateway's address.
    assert DockerClient().get_connection_mode() == ConnectionMode.gateway_ip
    assert not container.docker_answers()


def test_nor_from_inside_podman():
    container.PODMAN_MARK.touch()
    assert not container.docker_answers()


def test_nor_if_testcontainers_is_told_of_another_host(monkeypatch):
    monkeypatch.setattr(testcontainers_config, "tc_host_override", "127.0.0.2")
    assert not container.docker_answers()


def test_nor_if_its_own_settings_name_an_engine_on_the_network(monkeypatch):
    monkeypatch.setattr(testcontainers_config, "tc_properties", {"tc.host": "tcp://127.0.0.2:2375"})
    assert not container.docker_answers()
