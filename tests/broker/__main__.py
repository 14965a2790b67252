"""Runs a single-node Kafka on 127.0.0.1 until Ctrl-C or SIGTERM. Its data is deleted when it stops."""

import argparse
import signal
import sys
import time

from tests.broker import KafkaUnavailable, LocalKafka


def interrupt(*_: object) -> None:
    # make forwards a signal that its child may also get directly; a second one must not cut the cleanup.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    raise KeyboardInterrupt


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tests.broker", description=__doc__)
    parser.add_argument("port", type=int)
    port = parser.parse_args().port
    if not 0 < port < 65536:
        parser.error(f"the port must be from 1 to 65535, got {port}")
    signal.signal(signal.SIGINT, interrupt)
    signal.signal(signal.SIGTERM, interrupt)
    try:
        with LocalKafka(port=port) as kafka:
            print(f"Kafka is ready on {kafka.address}; Ctrl-C stops it. Log: {kafka.log_file}", flush=True)
            while kafka.running:
                time.sleep(0.5)
            sys.exit(f"Kafka exited. {kafka.log_tail()}")
    except (KafkaUnavailable, RuntimeError) as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        print("Kafka stopped.")


if __name__ == "__main__":
    main()
