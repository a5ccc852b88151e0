"""Sends record batches that were packed beforehand.

A Python producer costs more for each message than the daemon does, so it could neither load the
daemon nor leave it a core.
"""

import struct

from crc32c import crc32c
from kafka.errors import for_code
from kafka.net.compat import KafkaNetClient
from kafka.protocol.producer import ProduceRequest
from kafka.record.memory_records import MemoryRecordsBuilder

# Places in the header of a record batch.
_CHECKSUM, _CHECKED_FROM, _TIMESTAMPS = 17, 21, 27


def pack(records):
    """One uncompressed batch of ``(key, value)`` pairs."""
    builder = MemoryRecordsBuilder(magic=2, compression_type=0, batch_size=1 << 30)
    for key, value in records:
        builder.append(0, key, value, [])
    builder.close()
    return bytes(builder.buffer())


class Sender:
    """For a cluster of one broker."""

    def __init__(self, address, topic):
        self._topic = topic
        self._client = KafkaNetClient(bootstrap_servers=address)
        self._client.check_version()
        (self._node,) = (broker.node_id for broker in self._client.cluster.brokers())

    def send(self, partition, batch, seconds):
        """Give every record the timestamp ``seconds``, and wait for the broker's answer."""
        stamped = bytearray(batch)
        struct.pack_into(">qq", stamped, _TIMESTAMPS, seconds * 1_000, seconds * 1_000)
        struct.pack_into(">I", stamped, _CHECKSUM, crc32c(stamped[_CHECKED_FROM:]))
        data = [(self._topic, [(partition, bytes(stamped))])]
        request = ProduceRequest(acks=1, timeout_ms=30_000, topic_data=data, max_version=9)
        response = self._client.send_and_receive(self._node, request)
        if code := response.responses[0].partition_responses[0].error_code:
            raise for_code(code)()

    def close(self):
        self._client.close()
