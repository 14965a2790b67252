"""`streamverify load`."""

from contextlib import closing
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

from typer import Option

from streamverify_kafka.cli.options import ConfigFile, File, KafkaProperties, with_file_options
from streamverify_kafka.cli.output import note
from streamverify_kafka.cli.progress import progress
from streamverify_kafka.errors import InputError, UnavailableError

if TYPE_CHECKING:
    from streamverify_kafka.ingest.files import FileOptions, GraphFile
    from streamverify_kafka.kafka.cluster import Cluster


@with_file_options
def load(
    config_file: ConfigFile,
    file: File,
    delete: Annotated[bool, Option("--delete", help="Delete the file's edges instead.")] = False,
    properties: KafkaProperties = None,
    *,
    options: "FileOptions",
) -> None:
    """Produce a file's edges to the first input topic. A time column gives the records' timestamps."""
    from streamverify_kafka.config import load_config
    from streamverify_kafka.ingest.files import open_graph
    from streamverify_kafka.kafka.cluster import Cluster

    config = load_config(config_file, properties or ())
    graph = open_graph(
        file, replace(options, nodes=config.input.nodes if options.nodes is None else options.nodes)
    )
    if config.input.directed and not graph.shape.directed:
        raise InputError(f"{file} is undirected, but {config_file} is not; set directed = false in [input]")
    # A bad line must turn up before the first record leaves, or a second try would count the rest twice.
    with progress(f"Checking {file.name}", graph.size) as advance:
        count = sum(len(block.updates) for block in graph.blocks(with_times=True, progress=advance))
    cluster = Cluster(config)
    note(f"{file}: {graph.description}")
    _prepare_topic(cluster, graph)
    produce_file(cluster, graph, delete=delete)
    print(f"Loaded {count} {'deletions' if delete else 'updates'} into {config.input.topics[0]}.")


def _prepare_topic(cluster: "Cluster", graph: "GraphFile") -> None:
    from streamverify_kafka.kafka import topics

    name = cluster.config.input.topics[0]
    topics.create_input_topics(cluster)
    settings = topics.InputTopics(cluster).settings.get(name, {})
    if settings.get("retention.ms", "-1") != "-1":
        when = "as soon as the broker notices their old timestamps" if graph.has_times else "after that"
        note(
            f"warning: {name} has retention.ms={settings['retention.ms']}, and these records may be "
            f"deleted {when}; set it to -1 to keep them"
        )
    if graph.has_times and settings.get("message.timestamp.type") == "LogAppendTime":
        note(f"warning: {name} has message.timestamp.type=LogAppendTime, so the file's times are not used")


def produce_file(cluster: "Cluster", graph: "GraphFile", *, delete: bool = False, timed: bool = True) -> None:
    from streamverify_kafka.kafka.loading import EdgeWriter

    with closing(EdgeWriter(cluster)) as writer, progress("Loading", graph.size) as advance:
        try:
            for block in graph.blocks(with_times=timed, progress=advance):
                updates = replace(block.updates, delta=-block.updates.delta) if delete else block.updates
                writer.write(updates, graph.shape.weight_decimals, block.times)
            writer.flush()
        except UnavailableError as error:
            raise UnavailableError(f"{error} (a part of the file may be in the topic already)") from None
