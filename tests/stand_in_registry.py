"""The few Schema Registry endpoints that clients use, over HTTP on loopback."""

import base64
import json
import threading
import uuid
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, unquote, urlsplit


def context(subject: str) -> str:
    return subject[: subject.index(":", 1) + 1] if subject.startswith(":.") else ""


class StandInRegistry:
    def __init__(self, user_info: str | None = None) -> None:
        self.schemas: list[dict] = []
        self.user_info = user_info
        self.forced: tuple[int, bytes] | None = None  # the answer to every request
        self.serializes = True  # Redpanda before 25.2 answers with a Protobuf schema's text regardless
        self.strict_subjects = False  # an id is then not found under a subject that lacks it
        self.requests = 0
        self.port = 0
        self.start()
        self.url = f"http://127.0.0.1:{self.port}"

    def add(self, schema, kind: str = "AVRO", subject: str = "", references=()) -> bytes:
        """Returns the bytes that a record of this schema starts with. Each context counts its own ids."""
        number = 1 + sum(context(each["subject"]) == context(subject) for each in self.schemas)
        guid = str(uuid.UUID(int=len(self.schemas) + 1))
        entry = {"id": number, "guid": guid, "subject": subject, "version": 1}
        entry["schema"] = schema if isinstance(schema, str) else json.dumps(schema)
        entry["references"] = list(references)
        self.schemas.append(entry if kind == "AVRO" else entry | {"schemaType": kind})
        return b"\0" + number.to_bytes(4, "big")

    def _by_id(self, wanted: str, query: str) -> list[dict]:
        """In Confluent's order: the subject, that subject in any context, the default context."""
        (subject,) = parse_qs(query).get("subject", [None])
        found = [each for each in self.schemas if str(each["id"]) == wanted]
        named = [each for each in found if each["subject"].removeprefix(context(each["subject"])) == subject]
        if named or (subject and self.strict_subjects):
            return sorted(named, key=lambda each: context(each["subject"]))
        return [each for each in found if not context(each["subject"])]

    def _answer(self, path: str, body: dict | None) -> tuple[int, object]:
        url = urlsplit(path)
        match unquote(url.path).split("/")[1:], body:
            case ["schemas", "types"], None:
                return 200, ["JSON", "PROTOBUF", "AVRO"]
            case ["schemas", "ids", wanted], None:
                found = self._by_id(wanted, url.query)
            case ["schemas", "ids", wanted, "versions"], None:
                return 200, [{"subject": self._by_id(wanted, url.query)[0]["subject"], "version": 1}]
            case ["schemas", "guids", wanted], None:
                found = [each for each in self.schemas if each["guid"] == wanted]
            case ["subjects", subject, "versions", "1"], None:
                found = [each for each in self.schemas if each["subject"] == subject]
            case ["subjects", subject, *_], dict():
                self.add(body["schema"], body.get("schemaType", "AVRO"), subject, body.get("references", ()))
                return 200, self.schemas[-1]
            case _:
                return 404, {"error_code": 404, "message": "no such path"}
        if not found:
            return 404, {"error_code": 40403, "message": "no such schema"}
        serialized = self.serializes and "format=serialized" in url.query
        if found[0].get("schemaType") == "PROTOBUF" and not serialized:
            return 200, found[0] | {"schema": 'syntax = "proto3";'}
        return 200, found[0]

    def start(self) -> None:
        registry = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self) -> None:
                registry.requests += 1
                body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
                status, answer = registry._answer(self.path, json.loads(body) if body else None)
                if registry.user_info:
                    wanted = "Basic " + base64.b64encode(registry.user_info.encode()).decode()
                    if self.headers.get("Authorization") != wanted:
                        status, answer = 401, {"error_code": 401, "message": "who are you?"}
                status, data = registry.forced or (status, json.dumps(answer).encode())
                self.send_response(status)
                self.send_header("Content-Length", str(len(data)))
                self.end_headers()
                self.wfile.write(data)

            do_POST = do_GET

            def log_message(self, *_) -> None:
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", self.port), Handler)
        self.port = self._server.server_port
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()

    def stop(self) -> None:
        self._server.shutdown()
        self._server.server_close()

    def __enter__(self):
        return self

    def __exit__(self, *_) -> None:
        self.stop()
