"""Produces messages to a topic, for ``breakline send``."""

import logging
from collections.abc import Iterable

from kafka import KafkaAdminClient, KafkaProducer
from kafka.errors import KafkaError, TopicAlreadyExistsError

from detectors.errors import InputError
from monitor.config.kafka import KafkaSettings
from monitor.sources.kafka.connection import REQUEST_SECONDS, connect

log = logging.getLogger(__name__)

# Waiting this often bounds the memory that unsent messages take.
_FLUSH_EVERY = 20_000
# One request at a time: a partition that is just being made may refuse a batch and take the next.
_IN_ORDER = {"max_in_flight_requests_per_connection": 1, "batch_size": 256 << 10, "linger_ms": 20}


def send_all(settings: KafkaSettings, topic: str, messages: Iterable[tuple[bytes, bytes]]) -> int:
    """Send keys and values in order, and return their number once the broker has them all."""
    failures: list[Exception] = []
    sent = 0
    try:
        _ensure_topic(settings, topic)
        with connect(KafkaProducer, settings, **_IN_ORDER) as producer:
            for sent, (key, value) in enumerate(messages, start=1):
                producer.send(topic, key=key, value=value).add_errback(failures.append)
                if sent % _FLUSH_EVERY == 0:
                    producer.flush()
                if failures:
                    break
            producer.flush()
    except KafkaError as error:
        failures.append(error)
    if failures:
        cause = type(failures[0]).__name__
        raise InputError(f"sending to topic {topic} failed ({cause}) within {sent:,} messages")
    return sent


def _ensure_topic(settings: KafkaSettings, topic: str) -> None:
    with connect(KafkaAdminClient, settings) as admin:
        if topic in admin.list_topics():
            return
        layout = {"num_partitions": -1, "replication_factor": settings.replication_factor or -1}
        try:
            admin.create_topics({topic: layout})
            log.info("created the topic %s", topic)
        except TopicAlreadyExistsError:
            pass
        admin.wait_for_topics([topic], REQUEST_SECONDS * 1_000)
