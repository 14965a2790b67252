"""Fetches schemas. Whatever goes wrong in fetching is an outage, never a fact about a record.

No message quotes the client or the server: either may repeat the address or the credentials.
"""

import logging
import re
import ssl
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any, TypeVar

from confluent_kafka.schema_registry import Schema, SchemaRegistryClient
from confluent_kafka.schema_registry.error import SchemaRegistryError
from pydantic import SecretStr

from streamverify_kafka.errors import InputError, Outage
from streamverify_kafka.ingest.records.registry.framing import APICURIO_ADVICE, SchemaId

MAX_REFERENCES = 100
MAX_SCHEMA_CHARACTERS = 1 << 20

_DEFAULTS = {"timeout": 5, "max.retries": 0}  # the caller's loop retries, and can be stopped meanwhile
_NUMERIC = re.compile(r"timeout|max\.retries|retries\..*|cache\..*")
_NO_SUCH_SCHEMA = (40401, 40402, 40403)
_CONTEXT = re.compile(r":\.[^:]*:")  # at the start of a subject, as in ":.eu:orders-value"
_ROOT = "the record's schema"

Answer = TypeVar("Answer")


class _Missing(Outage):
    """The registry answers, but lacks the schema."""


class Registry:
    def __init__(self, properties: Mapping[str, SecretStr], subjects: Sequence[str]) -> None:
        """Raises `InputError` or `Outage` unless a registry answers to these properties.

        Each context of a registry counts its own ids. The `subjects` tell it which context is meant.
        """
        self._subjects = subjects
        for library in "httpx", "httpx2":  # they log each address, with any password in it
            logging.getLogger(library).setLevel(logging.WARNING)
        given = {key: secret.get_secret_value() for key, secret in properties.items()}
        try:
            numbers = {key: float(text) for key, text in given.items() if _NUMERIC.fullmatch(key)}
            self._client = SchemaRegistryClient({**_DEFAULTS, **given, **numbers})
        except Exception as error:
            unknown = str(error).startswith("Unrecognized properties")  # which lists names, and no values
            fault = str(error) if unknown else "check the url, the form of the credentials and any ssl files"
            raise InputError(f"the Schema Registry client refuses [input.registry]: {fault}") from None
        if not isinstance(self._ask(self._client.get_schema_types), list):
            raise Outage("the server at the url in [input.registry] is not a Schema Registry")

    def fetch(self, schema_id: SchemaId) -> tuple[str, dict[str, str]]:
        """The schema's type, and by name the texts that it refers to, directly or not, and last its own.

        Raises `Outage`, or ValueError if the schema is over a limit.
        """
        try:
            subject, schema = self._find(schema_id)
            kind = schema.schema_type or "AVRO"
            form = "serialized" if kind == "PROTOBUF" else None
            if form:
                schema = self._schema(schema_id, subject, form)
            context = self._context(schema_id, subject) if schema.references else ""
            texts: dict[str, str] = {}
            self._gather(_ROOT, schema, context, form, texts, set())
        except _Missing:
            # It may be there tomorrow, or for the other side, so skipping the record would split the two.
            raise Outage(_lacking(schema_id)) from None
        return kind, texts

    def _find(self, schema_id: SchemaId) -> tuple[str | None, Schema]:
        """Reading does not depend on a record's topic, so all subjects that know the id must agree."""
        found: list[tuple[str, Schema]] = []
        for subject in self._subjects if isinstance(schema_id, int) else ():
            with suppress(_Missing):
                found.append((subject, self._schema(schema_id, subject, None)))
        for subject, schema in found[1:]:
            if schema != found[0][1]:
                raise Outage(
                    f"schema {schema_id} is one thing for {found[0][0]} and another for {subject}; keep the "
                    "topics' schemas in one context, and end the url in [input.registry] with /contexts/.NAME"
                )
        return found[0] if found else (None, self._schema(schema_id, None, None))

    def _schema(self, schema_id: SchemaId, subject: str | None, form: str | None) -> Schema:
        if isinstance(schema_id, int):
            return self._ask(lambda: _whole(self._client.get_schema(schema_id, subject, form)))
        return self._ask(lambda: _whole(self._client.get_schema_by_guid(str(schema_id), fmt=form)))

    def _context(self, schema_id: SchemaId, subject: str | None) -> str:
        if subject is None or not isinstance(schema_id, int):
            return ""
        uses = self._ask(lambda: self._client.get_schema_versions(schema_id, subject, deleted=True))
        return _context_of(str(uses[0].subject)) if uses else ""

    def _referred(self, subject: str, version: Any, form: str | None) -> Schema:
        return self._ask(lambda: _whole(self._client.get_version(subject, version, True, form).schema))

    def _gather(
        self, name: str, schema: Schema, context: str, form: str | None, texts: dict[str, str], seen: set[str]
    ) -> None:
        for reference in schema.references or ():
            if (referred := str(reference.name)) not in seen:
                seen.add(referred)
                if len(seen) > MAX_REFERENCES:
                    raise ValueError(f"it refers to more than {MAX_REFERENCES} others")
                subject = str(reference.subject)
                if self._subjects and not _context_of(subject):
                    subject = context + subject
                found = self._referred(subject, reference.version, form)
                self._gather(referred, found, _context_of(subject), form, texts, seen)
        texts.pop(name, None)  # so that it comes last even if a reference took its name
        texts[name] = str(schema.schema_str)
        if sum(map(len, texts.values())) > MAX_SCHEMA_CHARACTERS:
            raise ValueError(f"it has more than {MAX_SCHEMA_CHARACTERS} characters")

    def _ask(self, request: Callable[[], Answer]) -> Answer:
        try:
            return request()
        except SchemaRegistryError as error:
            raise _refusal(error) from None
        except Exception as error:  # the client passes on whatever its HTTP and JSON libraries raise
            raise Outage(f"cannot use Schema Registry: {_fault(error)} in [input.registry]") from None
        finally:
            self._client.clear_caches()  # they have no bound, and ignore the form that was asked for


def _context_of(subject: str) -> str:
    return match[0] if (match := _CONTEXT.match(subject)) else ""


def _lacking(schema_id: SchemaId) -> str:
    if schema_id == 0:
        return (
            "a record has the schema id 0, which is how Apicurio's own 8-byte ids begin; "
            f"write the records to a new topic with {APICURIO_ADVICE}"
        )
    return (
        f"Schema Registry has no schema {schema_id}, or none that it refers to; restore it, check the url in "
        "[input.registry], or list it under bad_schemas in [input] to skip its records; "
        f"Apicurio's serializers need {APICURIO_ADVICE}"
    )


def _whole(schema: Schema) -> Schema:
    if not isinstance(schema.schema_str, str):
        raise TypeError("the answer holds no schema")
    return schema


def _refusal(error: SchemaRegistryError) -> Outage:
    status = error.http_status_code
    if status == 404 and error.error_code in _NO_SUCH_SCHEMA:
        return _Missing("Schema Registry answers HTTP 404; check the url in [input.registry]")
    if status in (401, 403):
        return Outage(
            f"Schema Registry refuses us (HTTP {status}); check the credentials in [input.registry]"
        )
    advice = "" if status >= 500 or status == 429 else "; check the url in [input.registry]"
    return Outage(f"Schema Registry answers HTTP {status}{advice}")


def _fault(error: BaseException) -> str:
    cause: BaseException | None = error
    while cause is not None:
        if isinstance(cause, ssl.SSLError):
            return "the TLS handshake failed; check the url and the ssl properties"
        cause = cause.__cause__ or cause.__context__
    return f"no valid answer ({type(error).__name__}); check that it is running, and the url"
