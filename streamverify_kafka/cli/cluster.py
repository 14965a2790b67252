"""The commands that set up and run the two consumers."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from streamverify_kafka.cli.options import ConfigFile, KafkaProperties, KeyFile
from streamverify_kafka.cli.output import note
from streamverify_kafka.errors import InputError

if TYPE_CHECKING:
    import threading


def init(
    config_file: ConfigFile,
    key_file: KeyFile,
    partitions: Annotated[int, Option(min=1, metavar="N", help="For an input topic that is missing.")] = 4,
    replicas: Annotated[
        int | None, Option(min=1, metavar="N", help="For new topics; by default, as the broker says.")
    ] = None,
    properties: KafkaProperties = None,
) -> None:
    """Create the topics, and the key if it is missing. It is safe to run again."""
    from streamverify_kafka.config import load_config
    from streamverify_kafka.kafka import topics
    from streamverify_kafka.kafka.cluster import Cluster
    from streamverify_kafka.keyfile import create_key_file, read_key_file
    from streamverify_kafka.verifier.keys import Keys

    config = load_config(config_file, properties or ())
    cluster = Cluster(config)
    found = "Created" if create_key_file(key_file) else "Using"
    print(f"{found} the key file {key_file}; only verifiers need it.")
    keys = Keys(read_key_file(key_file), config.name)
    created = topics.create_input_topics(cluster, partitions, replicas or -1)
    topics.InputTopics(cluster)
    created += topics.create_own_topics(cluster, replicas or -1)
    print(f"Created the topics {', '.join(created)}." if created else "The topics are all there.")
    for warning in topics.check_own_topics(cluster):
        note(f"warning: {warning}")
    print("\nTo have readers check signatures, add this to their configuration:\n")
    print(f'[verdicts]\npublic_key = "{keys.public.hex()}"')


def verifier(config_file: ConfigFile, key_file: KeyFile, properties: KafkaProperties = None) -> None:
    """Run the trusted consumer: it sketches the input and gives the verdicts."""
    stop = stop_on_signals()
    from streamverify_kafka.cli.logs import log_to_stderr
    from streamverify_kafka.config import load_config
    from streamverify_kafka.kafka.verifier import run_verifier
    from streamverify_kafka.keyfile import read_key_file

    log_to_stderr()
    run_verifier(load_config(config_file, properties or ()), read_key_file(key_file), stop)


def prover(
    config_file: ConfigFile,
    state_dir: Annotated[Path | None, Option(metavar="DIR", help="Where to keep the snapshot.")] = None,
    properties: KafkaProperties = None,
) -> None:
    """Run the untrusted consumer: it holds the graph and proves the answers."""
    stop = stop_on_signals()
    from streamverify_kafka.cli.logs import log_to_stderr
    from streamverify_kafka.config import load_config
    from streamverify_kafka.kafka.prover import run_prover

    log_to_stderr()
    config = load_config(config_file, properties or ())
    if state_dir:
        config = config.model_copy(
            update={"prover": config.prover.model_copy(update={"state_dir": state_dir})}
        )
    run_prover(config, stop)


def reset(
    config_file: ConfigFile,
    yes: Annotated[bool, Option("--yes", help="Go ahead.")] = False,
    properties: KafkaProperties = None,
) -> None:
    """Forget all checkpoints, so that the verifier reads the input again and judges its windows anew."""
    from streamverify_kafka.config import load_config
    from streamverify_kafka.kafka import maintenance
    from streamverify_kafka.kafka.cluster import Cluster

    config = load_config(config_file, properties or ())
    if not yes:
        raise InputError(
            f"this deletes the checkpoints of {config.name}, and with them whatever the input topics "
            "no longer hold; pass --yes to go ahead"
        )
    maintenance.reset(Cluster(config))
    print(f"The next verifier of {config.name} starts from the beginning.")


def stop_on_signals() -> "threading.Event":
    """The first signal asks for a clean stop. A second one has its usual effect."""
    import signal
    import threading

    stop = threading.Event()

    def on_signal(number: int, frame: object) -> None:
        signal.signal(number, signal.SIG_DFL)
        # Setting it here could deadlock, as the interrupted code may hold the event's lock.
        threading.Thread(target=stop.set).start()

    signal.signal(signal.SIGTERM, on_signal)
    signal.signal(signal.SIGINT, on_signal)
    return stop
