"""The configuration and the key file. Every mistake in either is one line that gives no secret away."""

import errno
import os

import pytest

from streamverify_kafka.config import load_config
from streamverify_kafka.errors import InputError
from streamverify_kafka.kafka.verifier.keyfile import create_key_file, read_key_file, read_public_key

PASSWORD = "hunter2"
MINIMAL = f"""name = "payments"
[kafka]
"bootstrap.servers" = "localhost:9092"
"sasl.password" = "{PASSWORD}"
[input]
topics = ["transfers"]
"""
QUERY = '[[queries]]\nname = "rings"\nkind = "dag"\n'
SECRET = "ab" * 32
KEY = f"streamverify-secret-1:{SECRET}"


@pytest.fixture
def load(tmp_path):
    def load(text: str | bytes, *overrides: str):
        (tmp_path / "c.toml").write_bytes(text.encode() if isinstance(text, str) else text)
        return load_config(tmp_path / "c.toml", overrides)

    return load


def complaint(action, *arguments) -> str:
    with pytest.raises(InputError) as caught:
        action(*arguments)
    message = str(caught.value)
    assert "\n" not in message and PASSWORD not in message and SECRET[:16] not in message
    return message


def kafka(line: str) -> str:
    return MINIMAL.replace("[input]", f"{line}\n[input]")


def window(lines: str) -> str:
    return f"{MINIMAL}[window]\n{lines}\n"


def test_windows_are_planned_in_milliseconds_and_boundaries(load):
    plan = load(window('every = "2m"\nspan = "1 h"\nbacklog = "latest"')).plan()
    assert (plan.every, plan.span, plan.timeout, plan.skip_backlog) == (120_000, 30, 120_000, True)
    assert load(MINIMAL).plan().span is None


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_reads_the_same(load, encoding):
    assert load(MINIMAL.replace("\n", "\r\n").encode(encoding)) == load(MINIMAL)


def test_the_brokers_may_go_by_their_older_name(load):
    assert load(MINIMAL.replace("bootstrap.servers", "metadata.broker.list"))


def test_kafka_properties_become_flat_text(load, monkeypatch):
    monkeypatch.setenv("LOGIN", "ann")
    lines = (
        'ssl.verify = false\nlinger.ms = 0.5\ndebug = ["cgrp", "eos"]\nuser = "${LOGIN}"\nrack = "${UNSET}"'
    )
    config = load(kafka(lines), "rack=a=${B}")
    wanted = {"ssl.verify": "false", "linger.ms": "0.5", "debug": "cgrp,eos", "user": "ann", "rack": "a=${B}"}
    assert wanted.items() <= config.kafka.items()
    assert PASSWORD not in repr(config)


@pytest.mark.parametrize("claim", ["123456789012.123456", "7", "0.1"])
def test_a_claim_keeps_every_digit(load, claim):
    assert load(f"{MINIMAL}{QUERY}claim = {claim}").queries[0].question.claim == claim


MISTAKES = {
    "'name' is required": "",
    "not valid TOML": MINIMAL.replace(f'"{PASSWORD}"', PASSWORD),
    "line 1": KEY,
    "not UTF-8": MINIMAL.encode() + b"# caf\xe9",
    "over 1 MB": MINIMAL + "#" * 2**20,
    "nested too deeply": kafka("a." * 1500 + "a = 1"),
    "number that is too large": kafka("a = 1e99999999999999999999"),
    'needs "bootstrap.servers"': MINIMAL.replace("bootstrap", "boot"),
    "kafka: Input should be": f'name = "a"\nkafka = "{PASSWORD}"',
    "${UNSET}, which is not set": kafka(f'"a\\nb" = "{PASSWORD}${{UNSET}}"'),
    "name: use 1 to 100 ASCII letters": MINIMAL.replace("payments", "pay ments"),
    "name: Input should be a valid string": MINIMAL.replace('"payments"', "7"),
    "no setting 'input.password'": f'{MINIMAL}password = "{PASSWORD}"',
    "own topics": MINIMAL.replace("transfers", "payments.verdicts"),
    "window.every: write a whole number and a unit": window("every = 10"),
    "window.span: write a whole number and a unit": window(f'span = "{PASSWORD}"'),
    "ten years": window('span = "9999d"'),
    'every must be at least "10ms"': window('every = "0s"\nspan = "1s"'),
    'timeout must be at least "100ms"': window('timeout = "0s"'),
    "a multiple of every": window('span = "15s"'),
    'span must be "all"': window('span = "0s"'),
    "'rings' is taken": MINIMAL + QUERY * 2,
    "'ask' is taken": MINIMAL + QUERY.replace("rings", "ask"),
    "queries.0.name: use 1 to 100": MINIMAL + QUERY.replace("rings", ""),
    "at most 100": MINIMAL + "".join(QUERY.replace("rings", f"q{n}") for n in range(101)),
    "the query 'rings': there is no query 'dog'": MINIMAL + QUERY.replace("dag", "dog"),
    "the query 'rings': dag takes no parameter 'source'": f"{MINIMAL}{QUERY}source = 1",
    "a claim must be a number": f"{MINIMAL}{QUERY}claim = nan",
    "verdicts.public_key": f'{MINIMAL}[verdicts]\npublic_key = "{KEY}"',
}


@pytest.mark.parametrize("wanted", MISTAKES)
def test_a_mistake_is_one_line_that_names_the_file(load, wanted):
    message = complaint(load, MISTAKES[wanted])
    assert wanted in message and "c.toml" in message


@pytest.mark.parametrize("override", [PASSWORD, f"={PASSWORD}"])
def test_an_override_needs_a_property(load, override):
    assert complaint(load, MINIMAL, override) == "-X takes property=value"


@pytest.mark.parametrize("read", [load_config, read_key_file, lambda path: read_public_key(str(path))])
def test_a_missing_file_or_a_folder_is_named(tmp_path, read):
    for path in (tmp_path / "missing", tmp_path):
        assert complaint(read, path).startswith("cannot read the") and str(path) in complaint(read, path)


def test_a_key_file_is_private_and_never_overwritten(tmp_path):
    path, other = tmp_path / "key", tmp_path / "other"
    assert create_key_file(path) and create_key_file(other)
    secret = read_key_file(path)
    assert not create_key_file(path)
    assert read_key_file(path) == secret != read_key_file(other)
    assert path.stat().st_mode & 0o777 == 0o600


def test_a_key_file_that_cannot_be_written_leaves_no_stub(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left")

    assert "cannot create" in complaint(create_key_file, tmp_path / "missing" / "key")
    monkeypatch.setattr(os, "fsync", full)
    assert "No space left" in complaint(create_key_file, tmp_path / "key")
    assert not list(tmp_path.iterdir())


def key_file(folder, text: str, mode: int = 0o600):
    (folder / "key").write_bytes(text.encode())
    (folder / "key").chmod(mode)
    return folder / "key"


def test_a_key_file_may_have_passed_through_an_editor(tmp_path):
    assert read_key_file(key_file(tmp_path, f"\ufeff{KEY}\r\n")).hex() == SECRET


@pytest.mark.parametrize("text", ["", SECRET, KEY[:-1], KEY + "0", KEY.replace("-1:", "-2:"), MINIMAL])
def test_what_is_no_key_file_is_refused(tmp_path, text):
    assert "not a streamverify key file" in complaint(read_key_file, key_file(tmp_path, text))


@pytest.mark.parametrize("mode", [0o640, 0o604, 0o620])
def test_a_key_file_that_others_can_reach_is_refused(tmp_path, mode):
    assert "chmod 600" in complaint(read_key_file, key_file(tmp_path, KEY, mode))


def test_a_secret_mounted_as_roots_may_be_read_through_its_group(tmp_path, monkeypatch):
    path = key_file(tmp_path, KEY)
    monkeypatch.setattr(os, "geteuid", lambda: 1000)
    monkeypatch.setattr(os, "fstat", lambda _: os.stat_result((0o440, *[0] * 9)))
    assert read_key_file(path).hex() == SECRET


def test_the_secret_is_not_repeated_when_given_in_place_of_a_path(tmp_path):
    for action in (create_key_file, read_key_file):
        assert "secret key itself" in complaint(action, tmp_path / KEY)
    assert "secret key itself" in complaint(read_public_key, KEY)


def test_a_public_key_is_given_in_hex_or_in_a_file(tmp_path):
    public = "cd" * 32
    assert read_public_key(public) == read_public_key(str(key_file(tmp_path, public))) == b"\xcd" * 32
    assert "does not hold a public key" in complaint(read_public_key, str(key_file(tmp_path, KEY)))


def test_proofs_are_kept_until_they_can_be_judged(load):
    def keeping(size: str, queries: int) -> str:
        listed = "".join(QUERY.replace("rings", f"q{number}") for number in range(queries))
        return window('max_proof_size = "100MB"') + f'[topics]\nkeep_proofs = "{size}"\n{listed}'

    assert load(keeping("210MB", 8)).topics.keep_proofs == 210 * 10**6
    assert "(210MB)" in complaint(load, keeping("200MB", 1))
    assert "(315MB)" in complaint(load, keeping("210MB", 9))


def test_an_iam_login_needs_a_region_and_no_other_mechanism(load):
    iam = '[msk]\nregion = "us-gov-west-1"\n'
    assert load(MINIMAL + iam).msk.region == "us-gov-west-1"
    assert "msk.region" in complaint(load, MINIMAL + iam.replace("us-gov-west-1", "example.com/"))
    assert "sasl.mechanism" in complaint(load, kafka('"sasl.mechanism" = "AWS_MSK_IAM"') + iam)
