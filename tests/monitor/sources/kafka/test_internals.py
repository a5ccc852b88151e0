"""Each use of the library's internals still takes hold.

``request_rejoin`` is tested with the membership, and the turns of bootstrap addresses and a refused
login with the first contact and with security.
"""

import ast
import gc
import socket
import threading
import time
import tomllib
from contextlib import closing

import kafka
import pytest
from kafka import TopicPartition
from kafka.coordinator.assignors.cooperative_sticky import CooperativeStickyAssignor
from kafka.errors import KafkaConnectionError
from kafka.protocol.metadata import ApiVersionsRequest

from monitor.config.kafka import KafkaSettings
from monitor.sources.kafka import internals
from monitor.sources.kafka.cluster import Cluster, open_network
from monitor.sources.kafka.connection import connect_consumer
from monitor.sources.kafka.membership import poll_group
from tests.support.daemon import PATIENCE_SECONDS, wait_until
from tests.support.manual import ROOT


@pytest.fixture
def settings(broker):
    return KafkaSettings(brokers=broker.address, connect_timeout=PATIENCE_SECONDS)


def test_the_installed_version_is_the_pinned_one():
    needs = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    (need,) = (each for each in needs if each.startswith("kafka-python"))
    assert need.endswith(f"=={kafka.__version__}")


def test_no_other_module_reaches_into_an_object():
    reaching = {
        path.name
        for path in (ROOT / "monitor/sources/kafka").rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Attribute) and node.attr[0] == "_" and node.attr[-1] != "_"
        if ast.unparse(node.value) != "self" and node.attr != "_replace"
    }
    assert reaching == {"internals.py"}


@pytest.mark.kafka
def test_a_network_carries_requests_through_our_own_reads(settings, monkeypatch):
    reads, receive = [], internals._receive
    monkeypatch.setattr(internals, "_receive", lambda each: reads.append(each) or receive(each))
    with closing(open_network(settings)) as network:
        reads.clear()
        future = network.send(network.any_node(), ApiVersionsRequest(version=0))
        wait_until(lambda: network.wait(1) or future.is_done, "the answer", every=0)
        assert future.value.api_keys and reads
        assert network.send(12_345, ApiVersionsRequest(version=0)).failed()


def test_what_comes_with_a_hang_up_is_kept():
    ours, theirs = socket.socketpair()
    with ours:
        with theirs:
            theirs.sendall(b"refused")
        assert internals._receive(ours) == (b"refused", None)
        assert isinstance(internals._receive(ours)[1], KafkaConnectionError)


@pytest.mark.kafka
def test_another_thread_can_wake_a_network(settings):
    with closing(open_network(settings)) as network:
        network.metadata.config["metadata_max_age_ms"] = 3_600_000
        for _ in range(3):
            network.wait(0.05)
        threading.Timer(0.05, network.wake).start()
        began = time.monotonic()
        network.wait(4)
        assert time.monotonic() - began < 4


@pytest.mark.kafka
def test_a_network_that_is_left_open_is_collected_without_a_word(settings, monkeypatch):
    """As at an exit. The fault showed when a sleep was finalised before the loop around it."""
    unraisable = []
    monkeypatch.setattr("sys.unraisablehook", lambda each: unraisable.append(each.exc_type))
    gc.disable()
    try:
        network = open_network(settings)
        network.wait(0.01)
        gc.collect(0)
        refresh = network.metadata.request_update()
        while not refresh.is_done:
            network.wait(1)
        network.wait(0.01)
        del network, refresh
        gc.collect()
    finally:
        gc.enable()
    assert ReferenceError not in unraisable


@pytest.mark.kafka
def test_a_network_stops_asking_for_a_topic_that_is_no_longer_read(settings):
    with closing(open_network(settings)) as network:
        for topic in ("kept", "deleted"):
            network.metadata.add_topic(topic)
        network.keep_topics({"kept"})
        assert [each.name for each in network.metadata.metadata_request().topics] == ["kept"]


@pytest.mark.kafka
def test_asking_for_a_topic_does_not_create_it(broker, settings):
    missing = f"{broker.create_topic()}-missing"
    with closing(Cluster(settings)) as cluster:
        assert cluster.led([TopicPartition(missing, 0)], PATIENCE_SECONDS) == []
    broker.create_topic()  # The broker learns of changes in order.
    with broker.admin() as admin:
        assert missing not in admin.list_topics()
        assert [each.host for each in internals.metadata_of(admin).brokers()] == ["127.0.0.1"]


@pytest.mark.kafka
def test_what_is_read_from_a_group_member_and_offered_by_it(broker, settings):
    topic, other = broker.create_topic(2), CooperativeStickyAssignor()
    other.name = "other"
    options = {"partition_assignment_strategy": [CooperativeStickyAssignor]}
    options |= {"heartbeat_interval_ms": 50, "auto_offset_reset": "earliest"}
    with closing(connect_consumer(settings, group_id=topic, **options)) as member:

        def poll_until(condition):
            wait_until(lambda: poll_group(member) or condition(), "the group", every=0)

        member.subscribe([topic])
        poll_until(member.assignment)
        assert internals.group_protocol(member) == "cooperative-sticky"
        assert internals.metadata_of(member).partitions_for_topic(topic) == {0, 1}
        now = time.monotonic()
        poll_until(lambda: now < internals.last_heartbeat(member) < time.monotonic())
        internals.offer_assignors(member, [other, CooperativeStickyAssignor()])
        internals.request_rejoin(member)
        poll_until(lambda: internals.group_protocol(member) == "other")
