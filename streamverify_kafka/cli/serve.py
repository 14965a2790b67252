"""The command that serves verdicts over HTTP."""

from contextlib import suppress
from typing import Annotated

from typer import Option

from streamverify_kafka.cli.cluster import stop_on_signals
from streamverify_kafka.cli.options import ConfigFile, KafkaProperties, PublicKey
from streamverify_kafka.cli.readers import connect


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
