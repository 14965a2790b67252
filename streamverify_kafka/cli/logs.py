"""Log lines on standard error. They quote records and provers, so each is kept to one inert line."""

import json
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from enum import StrEnum

import typer

from streamverify_kafka.cli.output import Status, printable
from streamverify_kafka.errors import InputError, StreamverifyError


class LogFormat(StrEnum):
    TEXT = "text"
    JSON = "json"


class _OneLine(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        return printable(super().formatMessage(record))


class _Json(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        fields = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "message": printable(record.getMessage()),
        }
        if record.exc_info:
            fields["traceback"] = self.formatException(record.exc_info)
        return json.dumps(fields)


def log_to_stderr(level: int = logging.INFO, form: LogFormat = LogFormat.TEXT) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(
        _Json() if form is LogFormat.JSON else _OneLine("%(asctime)s %(levelname)s %(message)s")
    )
    logger = logging.getLogger("streamverify")
    logger.handlers, logger.propagate = [handler], False
    logger.setLevel(level)


@contextmanager
def service_log(form: LogFormat) -> Iterator[None]:
    """In JSON, the error that ends the process is JSON too: it is the line that a collector must not drop."""
    log_to_stderr(form=form)
    try:
        yield
    except StreamverifyError as error:
        if form is LogFormat.TEXT:
            raise
        logging.getLogger("streamverify").critical("%s", error)
        raise typer.Exit(Status.BAD_INPUT if isinstance(error, InputError) else Status.CANNOT_RUN) from None
