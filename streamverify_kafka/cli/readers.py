"""The commands that ask questions and read verdicts."""

import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from streamverify_kafka.cli.cluster import stop_on_signals
from streamverify_kafka.cli.files import finish, read_solution
from streamverify_kafka.cli.options import (
    AsJson,
    Asking,
    Claim,
    ConfigFile,
    KafkaProperties,
    PublicKey,
    Strict,
    with_flags,
)
from streamverify_kafka.cli.output import (
    Status,
    note,
    note_warnings,
    print_json,
    status_of,
    verdict_line,
    write_csv,
)
from streamverify_kafka.cli.progress import progress
from streamverify_kafka.errors import InputError

if TYPE_CHECKING:
    from datetime import datetime

    from streamverify_kafka.kafka.cluster import Cluster


def connect(config_file: Path, properties: Sequence[str] | None, public_key: str | None) -> "Cluster":
    from streamverify_kafka.cli.logs import log_to_stderr
    from streamverify_kafka.config import load_config
    from streamverify_kafka.kafka.cluster import Cluster
    from streamverify_kafka.kafka.verifier.keyfile import read_public_key

    log_to_stderr()
    config = load_config(config_file, properties or ())
    if public_key:
        settings = config.verdicts.model_copy(update={"public_key": read_public_key(public_key).hex()})
        config = config.model_copy(update={"verdicts": settings})
    return Cluster(config)


@with_flags
def ask(
    config_file: ConfigFile,
    asking: Asking,
    claim: Claim = None,
    wait: Annotated[float | None, Option(min=0, metavar="SECONDS", help="Give up after this long.")] = None,
    as_json: AsJson = False,
    strict: Strict = False,
    public_key: PublicKey = None,
    properties: KafkaProperties = None,
) -> None:
    """Ask about the graph as it is now, and wait for the verdict."""
    from streamverify_kafka.kafka import verdicts

    question = asking.question(claim)
    cluster = connect(config_file, properties, public_key)
    asked = read_solution(question, asking.solution, cluster.config.input.shape)
    with progress("Waiting for the verdict", unit="steps"):
        verdict = verdicts.ask(cluster, asked.question, wait, asked.parts())
    finish(verdict.with_guesses(*asked.guesses), as_json, strict)


def verdicts(
    config_file: ConfigFile,
    follow: Annotated[bool, Option("--follow", "-f", help="Keep waiting for more.")] = False,
    query: Annotated[str | None, Option(metavar="NAME", help="Only this query.")] = None,
    rejected: Annotated[bool, Option("--rejected", help="Only rejects.")] = False,
    since: Annotated[
        str | None, Option(metavar="T", help="Only windows that end at T or later: 2026-12-20T10:00Z, or 2h.")
    ] = None,
    as_json: AsJson = False,
    strict: Annotated[
        bool, Option("--strict", help="Exit with 1 if a reject is listed, or else 2 if a warning is.")
    ] = False,
    public_key: PublicKey = None,
    properties: KafkaProperties = None,
) -> None:
    """List the verdicts."""
    from streamverify_kafka.kafka.verdicts import VerdictLog
    from streamverify_kafka.wire.released import states_warnings, warnings_of
    from streamverify_kafka.wire.verdict import WarningCode

    earliest = None if since is None else parse_since(since)
    topic = VerdictLog(connect(config_file, properties, public_key))
    statuses, unexplained = set(), {code.value for code in WarningCode}
    try:
        for verdict in topic.follow(topic.start()) if follow else topic.so_far():
            too_old = earliest and verdict.window.end and verdict.window.end < earliest
            if too_old or (rejected and verdict.accepted) or query not in (None, verdict.query):
                continue
            if as_json:
                print_json(verdict.to_json())
            else:
                print(verdict_line(verdict), flush=True)
            if as_json and not states_warnings(verdict):
                note_warnings(each for each in warnings_of(verdict) if each.code in unexplained)
                unexplained -= {each.code for each in warnings_of(verdict)}
            if strict and (status := status_of(verdict, strict)):
                statuses.add(status)
                if follow:
                    break
    finally:
        for remark in topic.left_out():
            note(f"warning: {remark}")
    raise Exit(min(statuses, default=Status.ACCEPT))


def parse_since(text: str) -> "datetime":
    from streamverify_kafka.config import moment

    try:
        return moment(text)
    except ValueError:
        raise InputError(f"--since is {text[:60]!r}; give a time such as 2026-12-20T10:00Z, or 2h") from None


def answer(
    config_file: ConfigFile,
    reference: Annotated[
        str,
        Argument(metavar="QUERY|ID", help="A query, for its newest accept; or a verdict's ID, or ID@OFFSET."),
    ],
    changes: Annotated[bool, Option("--changes", help="Only the rows that changed in its window.")] = False,
    strict: Strict = False,
    public_key: PublicKey = None,
    properties: KafkaProperties = None,
) -> None:
    """Print the full verified table behind a verdict, as CSV."""
    from streamverify_kafka.kafka.tables import fetch_changes, fetch_table
    from streamverify_kafka.kafka.verdicts import VerdictLog

    cluster = connect(config_file, properties, public_key)
    with progress("Finding the verdict", unit="steps"):
        verdict, doubts = VerdictLog(cluster).find(reference)
    if verdict.query == reference:
        note(verdict_line(verdict))
    note_warnings(doubts)  # first, since they may explain why there is no table
    with progress("Checking the table", unit="steps"):
        table = fetch_changes(cluster, verdict) if changes else fetch_table(cluster, verdict)
    note_warnings(table.warnings)
    write_csv(table, sys.stdout)
    raise Exit(Status.BAD_INPUT if strict and (doubts or table.warnings) else Status.ACCEPT)


def serve(
    config_file: ConfigFile,
    host: Annotated[str, Option(metavar="ADDRESS", help="Where to listen. There is no login.")] = "127.0.0.1",
    port: Annotated[int, Option(min=0, max=65535, metavar="N", help="0 takes any free port.")] = 8321,
    allow_host: Annotated[
        list[str] | None, Option(metavar="NAME", help="A name that browsers reach it by; repeatable.")
    ] = None,
    public_key: PublicKey = None,
    properties: KafkaProperties = None,
) -> None:
    """Show the verdicts on a web page, and through a read-only JSON API."""
    stop = stop_on_signals()
    from streamverify_kafka.kafka.cluster import Stopping
    from streamverify_kafka.web.server import listen, run_server

    with listen(host, port) as listener, suppress(Stopping):
        cluster = connect(config_file, properties, public_key)
        cluster.stop = stop
        run_server(cluster, listener, allow_host or ())
