from dataclasses import replace

import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey
from rich.pretty import pretty_repr

from streamverify_kafka.verifier.checkpoints import (
    CUT_LABEL,
    STATE_LABEL,
    Checkpoint,
    Cut,
    JudgeState,
    Vault,
    checkpoint_label,
    unpack,
)
from streamverify_kafka.verifier.keys import Keys
from streamverify_kafka.verifier.windows import Interval
from streamverify_kafka.wire.sketch import Sketch
from tests.verifier.world import FIRST, KEYS, SECOND, configure

PLAN = configure().plan()
TOPICS = {"edges": "id"}
VAULT = Vault(KEYS, PLAN, TOPICS)
FINGERPRINT = b"very-secret-sum"
NUMBER = int.from_bytes(FINGERPRINT, "little")
CHECKPOINT = Checkpoint(Sketch(NUMBER, NUMBER, records=3).pack(), FIRST, 0, 3, until=7)
LABEL = checkpoint_label(FIRST)
SEALED = VAULT.seal(LABEL, CHECKPOINT)


def test_a_sealed_record_opens_and_shows_nothing():
    assert unpack(VAULT.open(LABEL, SEALED), Checkpoint) == CHECKPOINT
    assert FINGERPRINT not in SEALED
    assert VAULT.seal(LABEL, CHECKPOINT)[-60:] != SEALED[-60:]


def test_a_forged_record_does_not_open():
    for place, byte in enumerate(SEALED):
        assert VAULT.open(LABEL, SEALED[:place] + bytes([byte ^ 1]) + SEALED[place + 1 :]) is None


def test_a_truncated_or_extended_record_does_not_open():
    for damaged in [None, SEALED + b"\0", *(SEALED[:length] for length in range(len(SEALED)))]:
        assert VAULT.open(LABEL, damaged) is None


@pytest.mark.parametrize("label", [checkpoint_label(SECOND), CUT_LABEL, STATE_LABEL, b"", None])
def test_a_relabelled_record_is_mere_junk(label):
    assert (VAULT.open(label, SEALED), VAULT.mismatch(label, SEALED)) == (None, None)


@pytest.mark.parametrize("junk", [None, b"", b"hello" * 20])
def test_junk_is_not_blamed_on_the_key(junk):
    assert VAULT.mismatch(LABEL, junk) is None


@pytest.mark.parametrize(
    ("other", "mismatch"),
    [
        (Vault(Keys(bytes(32), "graph"), PLAN, TOPICS), "key"),
        (Vault(Keys(bytes(range(32)), "other"), PLAN, TOPICS), "key"),
        (Vault(KEYS, configure(reading={"directed": False}).plan(), TOPICS), "settings"),
        (Vault(KEYS, replace(PLAN, every=2000), TOPICS), "settings"),
        (Vault(KEYS, replace(PLAN, span=1), TOPICS), "settings"),
        (Vault(KEYS, PLAN, TOPICS | {"more": "id"}), "settings"),
        (Vault(KEYS, PLAN, {"edges": "recreated"}), "topic"),
    ],
)
def test_a_foreign_record_does_not_open_and_says_why(other, mismatch):
    assert (other.open(LABEL, SEALED), other.mismatch(LABEL, SEALED)) == (None, mismatch)


def test_a_changed_timeout_orphans_nothing():
    assert Vault(KEYS, replace(PLAN, timeout=1, grace=1, skip_backlog=True), TOPICS).open(LABEL, SEALED)


def test_pipelines_that_share_a_secret_share_only_the_signing_key():
    other = Keys(bytes(range(32)), "other")
    assert other.fingerprint != KEYS.fingerprint
    Ed25519PublicKey.from_public_bytes(other.public).verify(KEYS.sign(b"verdict"), b"verdict")


@pytest.mark.parametrize("show", [repr, str, pretty_repr])
def test_no_fingerprint_or_key_is_in_any_repr(show):
    cut = Cut.of(7, [CHECKPOINT])
    text = show(
        [CHECKPOINT, cut, cut.sketch, JudgeState(last_cut=cut), Interval(cut, cut, 0, 1), KEYS, VAULT]
    )
    for secret in (FINGERPRINT.decode(), str(NUMBER), repr(KEYS.fingerprint), KEYS.fingerprint.hex()):
        assert secret not in text
