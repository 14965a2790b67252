"""`python -m streamverify_kafka` is the `streamverify` command."""

import sys

from streamverify_kafka.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
