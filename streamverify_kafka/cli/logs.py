"""Log lines on standard error. They quote records and provers, so each is kept to one inert line."""

import logging

from streamverify_kafka.cli.output import printable


class _OneLine(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        return printable(super().formatMessage(record))


def log_to_stderr(level: int = logging.INFO) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_OneLine("%(asctime)s %(levelname)s %(message)s"))
    logger = logging.getLogger("streamverify")
    logger.handlers, logger.propagate = [handler], False
    logger.setLevel(level)
