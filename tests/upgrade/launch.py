"""Runs the command of the package in one folder, and of no other: `python launch.py FOLDER ARGUMENTS`.

The working tree is installed in the same environment, so a missing release would otherwise go unnoticed.
"""

import runpy
import sys
from pathlib import Path

if __name__ == "__main__":
    sys.path[0] = folder = sys.argv.pop(1)
    import streamverify_kafka

    if Path(streamverify_kafka.__file__).parents[1] != Path(folder):
        sys.exit(f"imported {streamverify_kafka.__file__}, which is not in {folder}")
    runpy.run_module("streamverify_kafka", run_name="__main__")
