import re

import pytest
from cryptography.exceptions import InvalidSignature

from tests.docs.samples import ROOT, samples


def test_the_manuals_signature_check_passes_a_verdict_and_not_an_altered_one(pipeline):
    (sample,) = (
        each for each in samples((ROOT / "docs/security.md").read_text()) if each.language == "python"
    )
    exec(sample.code, namespace := {})
    run = pipeline(queries=[], init=False)
    public_key = re.search(r'public_key = "(\w+)"', run.run("init").stdout)[1]
    run.produce([b'{"kind": "nonesuch"}'], topic=f"{run.name}.queries")
    run.start("verifier")
    run.verdict(bool)
    (message,) = run.records(f"{run.name}.verdicts")
    namespace["check_signature"](message, public_key)
    message.set_value(message.value().replace(b"reject", b"accept"))
    with pytest.raises(InvalidSignature):
        namespace["check_signature"](message, public_key)
