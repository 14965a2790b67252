"""Fixtures and settings shared by every test."""

import os
from pathlib import Path

import pytest
from hypothesis import settings

# The same examples on every run, and no deadline: a failure must mean a bug, not a busy machine.
settings.register_profile("streamverify", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("streamverify")


@pytest.fixture(scope="session")
def datasets() -> Path:
    """The folder of public datasets, which are too large to keep in the repository."""
    folder = os.environ.get("STREAMVERIFY_DATASETS")
    if not folder:
        pytest.skip("STREAMVERIFY_DATASETS is not set; point it at the folder of datasets")
    if not Path(folder).is_dir():
        pytest.skip(f"STREAMVERIFY_DATASETS names {folder}, which is not a folder")
    return Path(folder).resolve()
