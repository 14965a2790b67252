"""`streamverify load`."""

from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from streamverify_kafka.cli.options import ConfigFile, File, KafkaProperties, VectorPath, with_flags
from streamverify_kafka.cli.output import note
from streamverify_kafka.cli.progress import progress
from streamverify_kafka.errors import InputError, UnavailableError

if TYPE_CHECKING:
    from streamverify_kafka.ingest.files import FileOptions, GraphFile
    from streamverify_kafka.ingest.settings import InputSettings
    from streamverify_kafka.kafka.cluster import Cluster
    from streamverify_kafka.wire.updates import Updates


@with_flags
def load(
    config_file: ConfigFile,
    file: File,
    delete: Annotated[bool, Option("--delete", help="Delete the file's edges instead.")] = False,
    key: Annotated[
        str | None,
        Option("--key", metavar="COLUMN", help="On a keyed topic, the keys' column; by default, both ends."),
    ] = None,
    properties: KafkaProperties = None,
    *,
    vector: VectorPath = None,
    options: "FileOptions",
) -> None:
    """Produce a file's updates to the first input topic. A time column gives the records' timestamps."""
    from streamverify_kafka.config import load_config
    from streamverify_kafka.kafka.cluster import Cluster

    config = load_config(config_file, properties or ())
    if key is not None and not config.input.keyed:
        raise InputError(f"--key is for keyed topics, and {config_file} lacks keyed = true in [input]")
    graph = _open(config_file, config.input, file, options, vector, key)
    # A bad line must turn up before the first record leaves, or a second try would count the rest twice.
    count, rounded, unweighted, extremes = 0, 0, 0, list[int]()
    with progress(f"Checking {file.name}", graph.size) as advance:
        for block in graph.blocks(with_times=True, progress=advance, hashed=False):
            count, rounded = count + len(block.updates), rounded + block.rounded
            unweighted += block.updates.unweighted
            if config.input.keyed:
                _check_keyed(file, block.updates)
            if config.input.matrix:
                _check_range(file, block.updates, graph.shape.weight_decimals, config.input.weight_decimals)
            if block.times is not None and len(block.times):
                extremes += [int(block.times.min()), int(block.times.max())]
    cluster = Cluster(config)
    note(f"{file}: {graph.description}")
    if 0 < unweighted < count:
        note(f"warning: {unweighted} of {count} updates in {file} have no weight, and are loaded with 1")
    if config.input.keyed and key is None:
        note("Each record's key is its two ends, so a row replaces any earlier one between them; see --key")
    if rounded and config.input.matrix:
        note(f"Rounded {rounded} of its numbers")
    _prepare_topic(cluster, extremes)
    produce_file(cluster, graph, delete=delete)
    print(f"Loaded {count} {'deletions' if delete else 'updates'} into {config.input.topics[0]}.")


def _open(
    config_file: Path,
    settings: "InputSettings",
    file: Path,
    options: "FileOptions",
    vector: Path | None,
    key: str | None,
) -> "GraphFile":
    from streamverify_kafka.ingest.files import open_graph, open_matrix

    if settings.matrix:
        kept = settings.weight_decimals
        if options.decimals is not None:  # or the pipeline would round a second time
            options.check()
            options = replace(options, decimals=min(options.decimals, kept))
        matrix = open_matrix(file, options, vector)
        if matrix.shape.weight_decimals > kept:
            raise InputError(
                f"the numbers of {file} need {matrix.shape.weight_decimals} decimals, but {config_file} has "
                f"weight_decimals = {kept}; raise that, or pass --decimals {kept} to round them"
            )
        return matrix
    if vector is not None:
        raise InputError(f"--vector is for matrix streams, and {config_file} lacks matrix = true in [input]")
    if settings.vectors:
        options = replace(options, vectors=True, dimension=settings.dimension or options.dimension)
    elif options.vectors:
        raise InputError(f"{config_file} describes a graph; set vectors = true in [input]")
    elif options.nodes is None:
        options = replace(options, nodes=settings.nodes)
    if any(settings.reshaping.prefixes) and any(options.reshaping.prefixes):
        raise InputError(f"{config_file} has prefixes, so names would get two; leave out the flags")
    # An edge's updates must go to one partition, however its ends are spelt.
    graph = open_graph(file, replace(options, fold_case=options.fold_case or settings.fold_case), key)
    if settings.directed and not graph.shape.directed:
        raise InputError(f"{file} is undirected, but {config_file} is not; set directed = false in [input]")
    return graph


def _check_keyed(file: Path, updates: "Updates") -> None:
    from streamverify_kafka.kafka.loading import check_keyed

    try:
        check_keyed(updates)
    except ValueError as error:
        raise InputError(f"{file}: {error}") from None


def _check_range(file: Path, updates: "Updates", decimals: int, kept: int) -> None:
    """An amount that the pipeline's further decimals take out of range would be a bad record."""
    from streamverify_kafka.wire.updates import MAX_WEIGHT

    if int(abs(updates.weight * updates.delta).max(initial=0)) * 10 ** (kept - decimals) > MAX_WEIGHT:
        raise InputError(f"{file} has a number that is too large for weight_decimals = {kept}; lower that")


def _prepare_topic(cluster: "Cluster", times: list[int]) -> None:
    """`times` include the file's earliest and latest, if it has any."""
    from streamverify_kafka.kafka import topics
    from streamverify_kafka.kafka.inputs import InputTopics

    name = cluster.config.input.topics[0]
    if created := topics.create_input_topics(cluster):
        for warning in topics.check_replicas(cluster, created):
            note(f"warning: {warning}")
    settings = InputTopics(cluster).settings.get(name, {})
    if times and settings.get("message.timestamp.type") == "LogAppendTime":
        note(f"warning: {name} has message.timestamp.type=LogAppendTime, so the file's times are not used")
    elif times:
        _check_times(name, settings, min(times), max(times))
    if settings.get("retention.ms", "-1") != "-1":
        when = "as soon as the broker notices their old timestamps" if times else "after that"
        note(
            f"warning: {name} has retention.ms={settings['retention.ms']}, and these records may be "
            f"deleted {when}; set it to -1 to keep them"
        )
    if settings.get("retention.bytes", "-1") != "-1":
        note(
            f"warning: {name} has retention.bytes={settings['retention.bytes']}, and a partition that "
            "outgrows it loses its oldest records; set it to -1 to keep them"
        )


def _check_times(topic: str, settings: dict[str, str], earliest: int, latest: int) -> None:
    """The broker would refuse some of the records only after it had taken others."""
    from streamverify_kafka.kafka.cluster import now

    behind, ahead = now() - earliest, latest - now()
    for side, distance in {"before": behind, "after": ahead, "difference": max(behind, ahead)}.items():
        limit = f"message.timestamp.{side}.max.ms"
        if limit in settings and distance > int(settings[limit]):
            raise InputError(
                f"{topic} has {limit}={settings[limit]}, and would refuse some of the file's times; "
                "raise that limit, or skip the time column with --columns"
            )


def produce_file(cluster: "Cluster", graph: "GraphFile", *, delete: bool = False, timed: bool = True) -> None:
    from streamverify_kafka.kafka.loading import EdgeWriter

    with closing(EdgeWriter(cluster)) as writer, progress("Loading", graph.size) as advance:
        try:
            for block in graph.blocks(with_times=timed, progress=advance):
                updates = replace(block.updates, delta=-block.updates.delta) if delete else block.updates
                writer.write(updates, graph.shape.weight_decimals, block.times, block.keys)
            writer.flush()
        except UnavailableError as error:
            raise UnavailableError(f"{error} (a part of the file may be in the topic already)") from None
