"""The commands that set up and run the two consumers."""

import signal
import threading
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from streamverify_kafka.api.installed import require_solvers
from streamverify_kafka.cli.logs import LogFormat, log_to_stderr, service_log
from streamverify_kafka.cli.options import ConfigFile, KafkaProperties, KeyFile
from streamverify_kafka.cli.output import note
from streamverify_kafka.cli.preview import warn_if_mostly_bad
from streamverify_kafka.cli.progress import progress
from streamverify_kafka.errors import InputError

if TYPE_CHECKING:
    from streamverify_kafka.config import Config
    from streamverify_kafka.verifier.keys import Keys

Principal = Annotated[
    str | None, Option(metavar="USER", help="For the ACLs; by default, NAME-verifier, -prover and -reader.")
]
Listen = Annotated[
    str | None,
    Option(metavar="[HOST:]PORT", help="Serve /healthy, /ready and /metrics; on loopback without a host."),
]
LogAs = Annotated[LogFormat, Option("--log-format", help="How to write the log.")]


def init(
    config_file: ConfigFile,
    key_file: KeyFile,
    partitions: Annotated[int, Option(min=1, metavar="N", help="For an input topic that is missing.")] = 4,
    replicas: Annotated[
        int | None, Option(min=1, metavar="N", help="For new topics; by default, as the broker says.")
    ] = None,
    verifier_principal: Principal = None,
    prover_principal: Principal = None,
    reader_principal: Principal = None,
    properties: KafkaProperties = None,
) -> None:
    """Create the topics, and the key if it is missing, and print the ACLs. It is safe to run again."""
    from streamverify_kafka.config import load_config
    from streamverify_kafka.kafka import topics
    from streamverify_kafka.kafka.cluster import Cluster
    from streamverify_kafka.kafka.inputs import InputTopics
    from streamverify_kafka.kafka.verifier.keyfile import create_key_file, read_key_file
    from streamverify_kafka.verifier.keys import Keys

    config = load_config(config_file, properties or ())
    cluster = Cluster(config)
    found = "Created" if create_key_file(key_file) else "Using"
    print(f"{found} the key file {key_file}; only verifiers need it.")
    keys = Keys(read_key_file(key_file), config.name)
    created = topics.create_input_topics(cluster, partitions, replicas or -1)
    InputTopics(cluster)
    created += topics.create_own_topics(cluster, replicas or -1)
    print(f"Created the topics {', '.join(created)}." if created else "The topics are all there.")
    changes, refusals = topics.limit_own_topics(cluster)
    for change in changes:
        print(change)
    for warning in [*refusals, *topics.check_own_topics(cluster), *topics.check_replicas(cluster)]:
        note(f"warning: {warning}")
    principals = {"verifier": verifier_principal, "prover": prover_principal, "reader": reader_principal}
    _print_acls(config, cluster.address, principals)
    _print_public_key(keys)
    warn_if_mostly_bad(cluster, config_file)


def _print_acls(config: "Config", address: str, principals: dict[str, str | None]) -> None:
    from streamverify_kafka.kafka.acls import Role, acl_commands, least_acls

    accounts: dict[Role, tuple[str, str]] = {
        "verifier": ("verifier", "The verifier"),
        "prover": ("prover", "The prover"),
        "reader": ("reader", "A reader: `verdicts` and `answer`"),
        "ask": ("reader", "A reader that may also `ask`"),
    }
    print("\nIf the cluster uses ACLs, grant these. admin.properties holds an administrator's login.")
    for role, (account, heading) in accounts.items():
        user = principals[account] or f"{config.name}-{account}"
        commands = acl_commands(least_acls(config)[role], user if ":" in user else f"User:{user}", address)
        print(f"\n# {heading}", *commands, sep="\n")


def _print_public_key(keys: "Keys") -> None:
    print("\nTo have readers check signatures, add this to their configuration:\n")
    print(f'[verdicts]\npublic_key = "{keys.public.hex()}"')


def keygen(key_file: KeyFile) -> None:
    """Create the key if it is missing, and print its public key. It needs no broker."""
    from streamverify_kafka.kafka.verifier.keyfile import create_key_file, read_key_file
    from streamverify_kafka.verifier.keys import Keys

    found = "Created" if create_key_file(key_file) else "Using"
    keys = Keys(read_key_file(key_file), "")  # the public key does not depend on the pipeline's name
    print(f"{found} the key file {key_file}; only verifiers need it.")
    _print_public_key(keys)


def verifier(
    config_file: ConfigFile,
    key_file: KeyFile,
    listen: Listen = None,
    log_format: LogAs = LogFormat.TEXT,
    properties: KafkaProperties = None,
) -> None:
    """Run the trusted consumer: it sketches the input and gives the verdicts."""
    stop = stop_on_signals()
    from streamverify_kafka.config import load_config
    from streamverify_kafka.kafka.verifier.keyfile import read_key_file
    from streamverify_kafka.kafka.verifier.process import run_verifier

    with service_log(log_format):
        run_verifier(load_config(config_file, properties or ()), read_key_file(key_file), stop, listen=listen)


def prover(
    config_file: ConfigFile,
    state_dir: Annotated[Path | None, Option(metavar="DIR", help="Where to keep the snapshot.")] = None,
    listen: Listen = None,
    log_format: LogAs = LogFormat.TEXT,
    properties: KafkaProperties = None,
) -> None:
    """Run the untrusted consumer: it holds the graph and proves the answers."""
    stop = stop_on_signals()
    with service_log(log_format):
        require_solvers()
        from streamverify_kafka.config import load_config
        from streamverify_kafka.kafka.prover.process import run_prover

        config = load_config(config_file, properties or ())
        if state_dir:
            config = config.model_copy(
                update={"prover": config.prover.model_copy(update={"state_dir": state_dir})}
            )
        run_prover(config, stop, listen=listen)


def reset(
    config_file: ConfigFile,
    yes: Annotated[bool, Option("--yes", help="Go ahead.")] = False,
    properties: KafkaProperties = None,
) -> None:
    """Forget all checkpoints, so that the verifier reads the input again and judges its windows anew."""
    from streamverify_kafka.config import load_config
    from streamverify_kafka.kafka.cluster import Cluster
    from streamverify_kafka.kafka.verifier import maintenance

    config = load_config(config_file, properties or ())
    if not yes:
        raise InputError(
            f"this deletes the checkpoints of {config.name}, and with them whatever the input topics "
            "no longer hold; pass --yes to go ahead"
        )
    maintenance.reset(Cluster(config))
    print(f"The next verifier of {config.name} starts from the beginning.")


def rekey(
    config_file: ConfigFile,
    key_file: KeyFile,
    new_key_file: Annotated[Path, Option(metavar="KEY", help="The next secret; created if it is missing.")],
    properties: KafkaProperties = None,
) -> None:
    """Change the key without losing or repeating a window. Stop the verifiers first."""
    from streamverify_kafka.config import load_config
    from streamverify_kafka.kafka.cluster import Cluster
    from streamverify_kafka.kafka.verifier import rekey as rekeying
    from streamverify_kafka.kafka.verifier.keyfile import create_key_file, read_key_file
    from streamverify_kafka.verifier.keys import Keys

    log_to_stderr()
    config = load_config(config_file, properties or ())
    old = Keys(read_key_file(key_file), config.name)
    cluster = Cluster(config)
    create_key_file(new_key_file)
    new = Keys(read_key_file(new_key_file), config.name)
    with progress("Reading the input again", unit="steps"):
        rekeying.rekey(cluster, old, new)
    print(f"The key of {config.name} is now {new_key_file}; start the verifiers with it.")
    _print_public_key(new)


def stop_on_signals() -> threading.Event:
    """The first signal asks for a clean stop. A second one has its usual effect."""
    stop = threading.Event()

    def on_signal(number: int, frame: object) -> None:
        signal.signal(number, signal.SIG_DFL)
        # Setting it here could deadlock, as the interrupted code may hold the event's lock.
        threading.Thread(target=stop.set).start()

    signal.signal(signal.SIGTERM, on_signal)
    signal.signal(signal.SIGINT, on_signal)
    return stop
