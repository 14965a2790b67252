"""Coverage-guided fuzzing with atheris: `python -m tests.fuzz TARGET [SECONDS]`."""

import importlib
import pkgutil
import sys
import tempfile
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["streamverify_kafka"], exclude=["streamverify_kafka.proofs"]):
    # Readers and checks that load on first use must be instrumented too.
    for package in ("streamverify_kafka.ingest", "streamverify_kafka.checks"):
        for module in pkgutil.walk_packages(importlib.import_module(package).__path__, f"{package}."):
            importlib.import_module(module.name)
    for name in ("config", "verifier.direct", "wire.proof_file"):
        importlib.import_module(f"streamverify_kafka.{name}")

from tests.fuzz.targets import TARGETS

if len(sys.argv) not in (2, 3) or sys.argv[1] not in TARGETS:
    sys.exit(f"usage: python -m tests.fuzz {{{','.join(TARGETS)}}} [SECONDS]")
target, seconds = TARGETS[sys.argv[1]], sys.argv[2] if len(sys.argv) == 3 else 180
corpus = tempfile.mkdtemp(prefix="streamverify-corpus-")
for number, seed in enumerate(target.seeds()):
    Path(corpus, str(number)).write_bytes(seed)
    target.parse(seed)
flags = [f"-max_total_time={seconds}", "-timeout=20", f"-artifact_prefix={corpus}/", "-print_final_stats=1"]
atheris.Setup([sys.argv[0], corpus, *flags], target.parse)
atheris.Fuzz()
