"""TLS, SASL and access rules, on a real broker that has them all."""

import json
import sys
import time

import pytest
from kafka.admin import (
    ACL,
    ACLOperation,
    ACLPermissionType,
    ResourcePattern,
    ResourceType,
    ScramMechanism,
    UserScramCredentialUpsertion,
)

from detectors.errors import InputError
from monitor.config.kafka import KafkaSettings
from monitor.sources.kafka.connection import Unreachable, connect_consumer
from tests.support.daemon import PATIENCE_SECONDS, breakline, refused_in_process
from tests.support.oauth import identity_provider
from tests.support.pipeline import Pipeline, by_series, keyed, simulate, undisturbed_events
from tests.support.ports import reserve_port
from tests.support.programs import program, succeed
from tests.support.throttling import throttling
from tests.support.web import receiver

pytestmark = pytest.mark.kafka

PASSWORD = "correct-horse-battery"
MESSAGES = simulate(series=2, length=600)
MECHANISMS = ("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512")


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    """One self-signed certificate serves the broker and its client."""
    folder = tmp_path_factory.mktemp("keys")
    succeed(
        *(program("openssl"), "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-days", "2"),
        *("-subj", "/CN=test", "-addext", "subjectAltName=IP:127.0.0.1"),
        *("-keyout", folder / "key.pem", "-out", folder / "cert.pem"),
    )
    both = (folder / "key.pem").read_text() + (folder / "cert.pem").read_text()
    (folder / "both.pem").write_text(both)
    return folder


@pytest.fixture(scope="module")
def relay_port():
    return reserve_port()


@pytest.fixture(scope="module")
def secured(local_broker, keys, relay_port):
    modules = "org.apache.kafka.common.security"
    plain = (
        f'{modules}.plain.PlainLoginModule required user_watcher="{PASSWORD}" user_guest="guest";'
    )
    scram = f"{modules}.scram.ScramLoginModule required;"
    properties = {
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": keys / "both.pem",
        "ssl.truststore.type": "PEM",
        "ssl.truststore.location": keys / "cert.pem",
        "listener.name.ssl.ssl.client.auth": "required",
        "sasl.enabled.mechanisms": ",".join(MECHANISMS),
        "listener.name.oauth.sasl.enabled.mechanisms": "OAUTHBEARER",
        "listener.name.oauth.oauthbearer.sasl.jaas.config": (
            f"{modules}.oauthbearer.OAuthBearerLoginModule required "
            'unsecuredLoginStringClaim_sub="broker" unsecuredValidatorRequiredScope="kafka";'
        ),
        "listener.name.oauth.oauthbearer.connections.max.reauth.ms": 60_000,
        # As on managed clusters. Every test here that publishes has to make do with it.
        "transaction.max.timeout.ms": 60_000,
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "super.users": "User:ANONYMOUS;User:watcher;User:CN=test",
    }
    for listener in ("sasl_ssl", "sasl_plaintext", "relayed"):
        for mechanism in MECHANISMS:
            key = f"listener.name.{listener}.{mechanism.lower()}.sasl.jaas.config"
            properties[key] = plain if mechanism == "PLAIN" else scram
    listeners = {name: name for name in ("SSL", "SASL_SSL", "SASL_PLAINTEXT")}
    listeners["RELAYED"] = "SASL_PLAINTEXT"
    with local_broker(
        listeners=listeners | {"ASTRAY": "PLAINTEXT", "OAUTH": "SASL_PLAINTEXT"},
        advertised={"ASTRAY": f"127.0.0.1:{reserve_port()}", "RELAYED": f"127.0.0.1:{relay_port}"},
        properties=properties,
    ) as broker:
        with broker.admin() as admin:
            for mechanism in (ScramMechanism.SCRAM_SHA_256, ScramMechanism.SCRAM_SHA_512):
                credential = UserScramCredentialUpsertion("watcher", mechanism, PASSWORD)
                admin.alter_user_scram_credentials([credential])
        yield broker


def through(listener, pipeline):
    return ("--kafka", pipeline.broker.addresses[listener], *pipeline.arguments[2:])


def login(mechanism="PLAIN", username="watcher", password=PASSWORD):
    given = {"mechanism": mechanism, "username": username, "password": password}
    return {f"kafka.sasl.{key}": value for key, value in given.items() if value}


def refusal(listener, pipeline, settings, run=refused_in_process):
    arguments = ("run", "--listen", "127.0.0.1:0", *through(listener, pipeline))
    status, _, log = run(*arguments, settings=settings)
    assert status == 2
    assert "Traceback" not in log
    return log.splitlines()[-1]


@pytest.mark.parametrize(
    ("listener", "mechanism"),
    [
        ("SSL", None),
        ("SASL_SSL", "PLAIN"),
        ("SASL_SSL", "SCRAM-SHA-512"),
        ("SASL_PLAINTEXT", "SCRAM-SHA-256"),
    ],
)
def test_the_whole_path_works_and_shows_no_secret(
    secured, keys, tmp_path, start_daemon, listener, mechanism
):
    settings = {"kafka.tls.ca_file": keys / "cert.pem"} if listener.endswith("SSL") else {}
    if mechanism is None:
        settings |= {
            "kafka.tls.cert_file": keys / "cert.pem",
            "kafka.tls.key_file": keys / "key.pem",
        }
    elif mechanism == "PLAIN":
        settings |= login()
    else:
        (tmp_path / "password").write_text(f"{PASSWORD}\n")
        settings |= login(mechanism, password=None)
        settings["kafka.sasl.password_file"] = tmp_path / "password"
    pipeline = Pipeline(secured)
    pipeline.send(MESSAGES)
    daemon = start_daemon(*through(listener, pipeline), settings=settings)
    daemon.wait_until_ready()
    pages = [daemon.get(path) for path in ("/", "/metrics", "/-/ready", "/api/v1/status")]
    assert by_series(pipeline.finish(daemon)) == by_series(undisturbed_events(MESSAGES))
    assert [status for status, _ in pages] == [200] * len(pages)
    assert PASSWORD not in daemon.log() + str(pages)


@pytest.mark.parametrize("mechanism", ["PLAIN", "SCRAM-SHA-256"])
def test_a_wrong_password_is_reported_and_not_shown(secured, mechanism):
    line = refusal("SASL_PLAINTEXT", Pipeline(secured), login(mechanism, password="hunter2"))
    assert f"refused the {mechanism} login of 'watcher'" in line
    assert "hunter2" not in line


@pytest.mark.parametrize(
    ("listener", "tls", "cause"),
    [
        ("SASL_SSL", True, "its certificate is not trusted"),
        ("PLAINTEXT", True, "the TLS handshake failed"),
        ("SSL", False, "kafka.tls or kafka.sasl"),
        ("SASL_PLAINTEXT", False, "kafka.tls or kafka.sasl"),
    ],
)
def test_the_wrong_kind_of_connection_is_explained(secured, monkeypatch, listener, tls, cause):
    monkeypatch.setattr("monitor.sources.kafka.connection.PROBE_SECONDS", PATIENCE_SECONDS)
    address = secured.addresses[listener]
    with pytest.raises(Unreachable, match=cause):
        connect_consumer(KafkaSettings(brokers=address, tls={"enabled": tls}, connect_timeout=1))


def test_oauth_goes_on_past_the_life_of_its_tokens(secured, start_daemon):
    pipeline = Pipeline(secured)
    pipeline.send(MESSAGES[:400])
    with identity_provider("watcher", PASSWORD, lifetime=3) as provider:
        oauth = {"kafka.sasl.token_url": provider.url, "kafka.sasl.scope": "kafka"}
        daemon = start_daemon(*through("OAUTH", pipeline), settings=login("OAUTHBEARER") | oauth)
        pipeline.wait_until_read(daemon)
        issued = len(provider.tokens)
        daemon.wait_until(lambda: len(provider.tokens) >= issued + 2, "two more tokens")
        pipeline.send(MESSAGES[400:])
        assert by_series(pipeline.finish(daemon)) == by_series(undisturbed_events(MESSAGES))
    assert not any(secret in daemon.log() for secret in (PASSWORD, *provider.tokens))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"password": "hunter2"}, "gives no token: HTTP 401, 'invalid_client'"),
        ({"scope": "other"}, "OAUTHBEARER login .* failed .*insufficient_scope"),
        ({"token_url": f"http://127.0.0.1:{reserve_port()}"}, "cannot get a token .* refused"),
    ],
)
def test_a_failed_oauth_login_is_explained(secured, change, cause):
    with identity_provider("watcher", PASSWORD, lifetime=300) as provider:
        sasl = {"mechanism": "OAUTHBEARER", "username": "watcher", "password": PASSWORD}
        sasl |= {"token_url": provider.url, "scope": "kafka"} | change
        settings = KafkaSettings(brokers=secured.addresses["OAUTH"], sasl=sasl, connect_timeout=60)
        with pytest.raises(InputError, match=cause) as raised:
            connect_consumer(settings)
    assert sasl["password"] not in str(raised.value)


@pytest.mark.parametrize(
    ("mechanism", "module", "extra"),
    [("AWS_MSK_IAM", "botocore", "aws"), ("GSSAPI", "gssapi", "kerberos")],
)
def test_a_login_that_lacks_its_package_names_the_extra(monkeypatch, mechanism, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    address, sasl = f"127.0.0.1:{reserve_port()}", {"mechanism": mechanism}
    with pytest.raises(InputError, match=rf"install breakline\[{extra}\]"):
        connect_consumer(KafkaSettings(brokers=address, sasl=sasl, tls={"enabled": True}))


def test_a_broker_that_advertises_a_dead_address(secured):
    assert "check its advertised.listeners" in refusal("ASTRAY", Pipeline(secured), {})


def allow(broker, resource_type, name, *operations):
    resource = ResourcePattern(ResourceType[resource_type], name)
    rules = [
        ACL("User:guest", "*", ACLOperation[operation], ACLPermissionType.ALLOW, resource)
        for operation in operations
    ]
    with broker.admin() as admin:
        assert not admin.create_acls(rules)["failed"]
    # The broker learns of changes in order, so once it knows a later topic it knows the rules.
    broker.create_topic()


def test_a_user_with_few_rights_is_told_what_to_ask_for(secured, start_daemon):
    pipeline = Pipeline(secured)
    pipeline.send(MESSAGES)
    guest = login(username="guest", password="guest")
    names = f"breakline-state.{pipeline.group}"
    assert f"topic {pipeline.topic}" in refusal("SASL_PLAINTEXT", pipeline, guest)

    allow(secured, "TOPIC", pipeline.topic, "READ")
    allow(secured, "GROUP", pipeline.group, "READ")
    allow(secured, "TOPIC", secured.create_topic(name=pipeline.events_topic), "WRITE")
    for topic in (names, pipeline.state_topic):
        allow(secured, "TOPIC", topic, "READ", "WRITE")
    secured.create_topic(name=names, configs={"cleanup.policy": "compact"})
    line = refusal("SASL_PLAINTEXT", pipeline, guest)
    assert f"cannot create topic {pipeline.state_topic}" in line
    assert "partitions=1, cleanup.policy=compact; or run with --read-only" in line

    secured.create_topic(name=pipeline.state_topic, configs={"cleanup.policy": "compact"})
    assert f"{pipeline.state_topic}.0" in refusal("SASL_PLAINTEXT", pipeline, guest, breakline)

    allow(secured, "TRANSACTIONAL_ID", f"{pipeline.state_topic}.0", "WRITE")
    # These are the rights that the first release needed, so it goes on as that did.
    with receiver() as hook:
        webhooks = json.dumps([{"url": hook.url, "kinds": ["alarm"], "timeout": 60}])
        settings = guest | {"webhooks": webhooks}
        daemon = start_daemon(*through("SASL_PLAINTEXT", pipeline), settings=settings)
        daemon.wait_for_log(f"no incidents will be found.*{pipeline.incidents_topic}")
        assert daemon.metric("incidents_unavailable") == 1
        events = pipeline.finish(daemon)
    assert by_series(events) == by_series(undisturbed_events(MESSAGES))
    assert [post.body for post in hook.posts] == [e for e in events if e["kind"] == "alarm"]


def test_a_user_who_may_only_read_the_topic(secured, start_daemon, tmp_path):
    """With unkeyed input, a kill between checkpoints, and a clean stop."""
    pipeline = Pipeline(secured, partitions=3)
    allow(secured, "TOPIC", pipeline.topic, "READ")
    guest = login(username="guest", password="guest")
    arguments = (*through("SASL_PLAINTEXT", pipeline), "--read-only", "--state", tmp_path)
    printed, read = [], []
    for start, stop in ((0, 500), (500, 900), (900, len(MESSAGES))):
        records = enumerate(keyed(MESSAGES[start:stop]))
        secured.produce(pipeline.topic, [{"value": v, "partition": n % 3} for n, (_, v) in records])
        daemon = start_daemon(*arguments, settings=guest)
        daemon.wait_until_ready()
        daemon.wait_until(lambda d=daemon: d.lags() == [0] * 3, "no lag")
        read.append(daemon.metric("messages_total"))
        if start == 500:
            daemon.kill()
        else:
            assert daemon.stop() == 0
        printed += daemon.events()
    assert read == [500, 400, len(MESSAGES) - 500]
    once_each = {event["id"]: event for event in printed}.values()
    assert by_series(once_each) == by_series(undisturbed_events(MESSAGES))


def test_logins_that_are_throttled_are_tried_again_after_a_pause(secured, relay_port, start_daemon):
    logins = []

    def is_throttled():
        """The first of all, and some to the broker that the bootstrap named."""
        logins.append(time.monotonic())
        return len(logins) in (1, 3) or len(logins) % 8 == 0

    pipeline = Pipeline(secured)
    pipeline.send(MESSAGES)
    with throttling(relay_port, secured.addresses["RELAYED"], is_throttled):
        relay = ("--kafka", f"127.0.0.1:{relay_port}")
        daemon = start_daemon(*relay, *pipeline.arguments[2:], settings=login())
        assert by_series(pipeline.finish(daemon)) == by_series(undisturbed_events(MESSAGES))
    assert min(logins[1] - logins[0], logins[3] - logins[2]) > 0.75


def test_a_broker_that_throttles_every_login_is_not_said_to_refuse_it(secured, relay_port):
    sasl = {"username": "watcher", "password": PASSWORD}
    settings = KafkaSettings(brokers=f"127.0.0.1:{relay_port}", sasl=sasl, connect_timeout=2)
    with (
        throttling(relay_port, secured.addresses["RELAYED"], lambda: True),
        pytest.raises(Unreachable, match="limiting the rate of logins"),
    ):
        connect_consumer(settings)
