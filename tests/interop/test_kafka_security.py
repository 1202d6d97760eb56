"""TLS, SASL and ACLs, on Apache Kafka."""

import json
import time

import pytest
from conftest import cutwatch, eventually, fails, succeeds
from proxy import proxy
from secured_kafka import PASSWORD, TOKEN_SECONDS
from topics import path

SASL_AUTHENTICATE = 36


def scram(user, password=PASSWORD):
    return ["sasl.mechanism=SCRAM-SHA-512", f"sasl.username={user}", f"sasl.password={password}"]


def events(*flags, **variables):
    return json.loads(succeeds(cutwatch("analyze", "--json", *flags, **variables)))["events"]


@pytest.fixture(scope="module")
def topic(kafka):
    """Three events, which the user `reader` and the client certificate may read."""
    topic = kafka.topic()
    topic.send(path(0, 3))
    kafka.add_scram_user("reader")
    for user in ["reader", "CN=client"]:
        kafka.allow(user, "READ", topic.name)
    return topic


def test_scram_over_tls(kafka, topic):
    assert events(*kafka.flags(topic, "SASL_SSL", *scram("reader"))) == 3
    refused = cutwatch("analyze", *kafka.flags(topic, "SASL_SSL", *scram("reader", "hunter2")))
    fails(refused, "authentication with Kafka", "Check the credentials")
    assert "hunter2" not in refused.stderr


def test_only_a_trusted_broker_is_read_and_ssl_cert_file_adds_trust(kafka, topic):
    flags = [word for word in kafka.flags(topic, "SASL_SSL", *scram("reader")) if "ssl.ca" not in word]
    fails(cutwatch("analyze", *flags), "certificate verify failed")
    assert events(*flags, SSL_CERT_FILE=str(kafka.ca)) == 3


def test_mutual_tls(kafka, topic):
    client = kafka.cluster.folder / "client"
    identity = [f"ssl.certificate.location={client}.pem", f"ssl.key.location={client}.key"]
    assert events(*kafka.flags(topic, "SSL", *identity)) == 3
    fails(cutwatch("analyze", *kafka.flags(topic, "SSL")), "certificate")


@pytest.mark.parametrize(
    ("listener", "advice"),
    [("SSL", "security.protocol=SSL"), ("SASL_PLAINTEXT", "security.protocol=SASL_PLAINTEXT")],
)
def test_plain_text_to_a_secured_listener_names_the_protocol(kafka, topic, listener, advice):
    flags = ["--brokers", kafka.cluster.addresses(listener), "--topic", topic.name, "--broker-timeout=4s"]
    fails(cutwatch("analyze", *flags), advice)


def test_a_connection_dropped_during_the_login_is_tried_again(kafka, topic):
    until = []

    def drop_at_first(request):
        if int.from_bytes(request[:2]) == SASL_AUTHENTICATE:
            # For longer than one attempt to connect lasts.
            until.append(time.monotonic() + 7)
            if time.monotonic() < until[0]:
                raise ConnectionResetError

    with proxy(kafka.cluster.ports[0]["SASL_PLAINTEXT"], drop_at_first) as address:
        flags = kafka.flags(topic, "SASL_PLAINTEXT", *scram("reader"))[2:]
        assert events("--brokers", address, "--broker-timeout=90s", *flags) == 3


def test_each_missing_acl_is_named_and_the_documented_ones_are_enough(kafka, start, load):
    topic, changes = kafka.topic(), kafka.topic()
    kafka.add_scram_user("least")
    kafka.allow("least", "DESCRIBE", changes.name)
    flags = kafka.flags(topic, "SASL_SSL", *scram("least"))
    for _ in range(2):
        fails(cutwatch("produce", "-", *flags, stdin="a b\n"), f"ACL Write on topic {topic.name}")
        topic.send(['{"src": "x", "dst": "y"}'])
        fails(cutwatch("analyze", *flags), f"ACL Read on topic {topic.name}")
        # The broker now shows the topic, and refuses only the later requests.
        kafka.allow("least", "DESCRIBE", topic.name)

    kafka.allow("least", "WRITE", topic.name)
    succeeds(cutwatch("produce", "-", *flags, stdin="a b\n"))
    kafka.allow("least", "READ", topic.name)
    assert f"ACL DescribeConfigs on topic {topic.name}" in load(*flags).stderr

    # At a restart, having no right to the group is no outage.
    service = start("run", *flags, "-Xsession.timeout.ms=4000")
    topic.send(path(0, 1))
    service.status_at(4)
    service.json("/v1/snapshots", "")
    eventually(lambda: "ACL Read on group cutwatch" in service.log.read_text())
    assert "trying again" not in service.log.read_text()
    service.stop()

    kafka.allow("least", "DESCRIBE_CONFIGS", topic.name)
    kafka.allow("least", "READ", "cutwatch", "GROUP")
    kafka.allow("least", "WRITE", changes.name)
    service = start("run", *flags, "--changes-topic", changes.name)
    topic.send(path(1, 2))
    service.status_at(5)
    service.json("/v1/snapshots", "")
    eventually(lambda: topic.committed("cutwatch") == 5)
    eventually(changes.messages)
    service.stop()
    assert "ACL" not in service.log.read_text()


def test_oauth_tokens_are_fetched_and_renewed(kafka, start):
    topic = kafka.topic()
    for operation in ["READ", "WRITE"]:
        kafka.allow("robot", operation, topic.name)

    def flags(secret):
        oauth = ["method=oidc", f"token.endpoint.url={kafka.token_url}", "scope=graph", "client.id=robot"]
        oauth = [f"sasl.oauthbearer.{text}" for text in [*oauth, f"client.secret={secret}"]]
        rest = ["sasl.mechanism=OAUTHBEARER", f"https.ca.location={kafka.ca}"]
        return kafka.flags(topic, "SASL_SSL", *oauth, *rest)

    refused = cutwatch("analyze", *flags("hunter2"))
    fails(refused, "token endpoint", "invalid_client")
    assert "hunter2" not in refused.stderr

    service = start("run", *flags(PASSWORD))
    succeeds(cutwatch("produce", "-", *flags(PASSWORD), stdin="a b\n"))
    service.status_at(1)
    time.sleep(TOKEN_SECONDS + 1)
    topic.send(path(0, 1))
    service.status_at(2)
    assert PASSWORD not in service.log.read_text()
