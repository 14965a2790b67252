"""Amazon MSK's IAM login, against Kafka's own OAUTHBEARER. The credentials are made up; AWS is not called."""

import base64
import json
import os
import sys
import time
from urllib.parse import parse_qs, urlsplit

import pytest
from aws_msk_iam_sasl_signer import MSKAuthTokenProvider

from streamverify_kafka.errors import InputError, Outage
from streamverify_kafka.kafka.msk import MskLogin
from tests.kafka.pipeline import edge, eventually

LIFETIME = 8  # seconds
OAUTH = "org.apache.kafka.common.security.oauthbearer.OAuthBearerLoginModule required"
SERVER = {
    "listener.security.protocol.map": "CLIENT:SASL_PLAINTEXT,ADMIN:PLAINTEXT,CONTROLLER:PLAINTEXT",
    "sasl.enabled.mechanisms": "OAUTHBEARER",
    "listener.name.client.oauthbearer.sasl.jaas.config": f'{OAUTH} unsecuredLoginStringClaim_sub="k";',
    "connections.max.reauth.ms": "60000",  # a session then ends when its token expires
}
SHORT_TOKENS = f"import sys, {__name__} as test; sys.exit(test.main_with_short_tokens())"


def main_with_short_tokens():
    """Kafka's validator reads only JWTs, so the signer's token travels inside one."""
    from streamverify_kafka.cli.main import main

    sign = MSKAuthTokenProvider.generate_auth_token

    def wrapped(region):
        if os.path.exists(os.environ["NO_CREDENTIALS"]):
            raise OSError
        claims = {"sub": "me", "signed": sign(region)[0], "exp": time.time() + LIFETIME}
        parts = (base64.urlsafe_b64encode(json.dumps(part).encode()) for part in ({"alg": "none"}, claims))
        # librdkafka looks for old tokens only once a second, which at this scale would be too late.
        renew_by = claims["exp"] - LIFETIME / 2
        return ".".join(part.decode().rstrip("=") for part in parts) + ".", renew_by * 1000

    MSKAuthTokenProvider.generate_auth_token = wrapped
    return main()


@pytest.fixture(autouse=True)
def made_up_credentials(monkeypatch, tmp_path):
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)
    for name in "AWS_CONFIG_FILE", "AWS_SHARED_CREDENTIALS_FILE", "BOTO_CONFIG", "NO_CREDENTIALS":
        monkeypatch.setenv(name, str(tmp_path / name))
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", "MADEUP")
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "hunter2")


def test_the_token_is_signed_for_the_region_and_expires_in_seconds_since_1970():
    token, expiry = MskLogin("eu-west-1", print).properties()["oauth_cb"](None)
    (scope,) = parse_qs(urlsplit(base64.urlsafe_b64decode(token + "==").decode()).query)["X-Amz-Credential"]
    assert scope.startswith("MADEUP/") and "/eu-west-1/kafka-cluster/" in scope
    assert 0 < expiry - time.time() <= 900


def test_what_is_missing_is_named(monkeypatch):
    monkeypatch.delenv("AWS_ACCESS_KEY_ID")
    with pytest.raises(Outage, match="no usable AWS credentials"):
        MskLogin("eu-west-1", print).properties()
    monkeypatch.setitem(sys.modules, "aws_msk_iam_sasl_signer", None)
    with pytest.raises(InputError, match=r"pip install .\.\[msk\]"):
        MskLogin("eu-west-1", print)


@pytest.mark.timeout(600)
@pytest.mark.long
def test_every_client_outlives_its_token(private_kafka, pipeline_at, tmp_path):
    kafka = private_kafka(SERVER)
    run = pipeline_at(kafka.admin_address, init=False)
    login = {"bootstrap.servers": kafka.address, "security.protocol": "SASL_PLAINTEXT"}
    config = run.write_config("iam", kafka=login, msk={"region": "eu-west-1"})

    def start(*words):
        return run.spawn([sys.executable, "-c", SHORT_TOKENS, *map(str, words), "-c", str(config)], words[0])

    assert start("init", "--key-file", run.key_file).ends() == 0
    verifier, prover = start("verifier", "--key-file", run.key_file), start("prover")
    run.produce([edge("a", "b")])
    assert run.verdict_on(1)["answer"]["value"] == 1
    (tmp_path / "NO_CREDENTIALS").touch()
    eventually(lambda: "no usable AWS credentials" in verifier.log + prover.log, "a warning")
    (tmp_path / "NO_CREDENTIALS").unlink()
    time.sleep(LIFETIME)  # every token from before has now expired, and some clients were never polled
    run.produce([edge("c", "d"), b"not an edge"])
    assert run.verdict_on(2)["answer"]["value"] == 2
    eventually(lambda: run.records(f"{run.name}.dead-letters"), "the dead letter")
    assert (verifier.stop(), prover.stop()) == (0, 0)

    refusal = run.run("verdicts", config=config, status=3).stderr  # the signer's own token is no JWT
    assert "cannot log in" in refusal and "msk.region, the IAM policy" in refusal
