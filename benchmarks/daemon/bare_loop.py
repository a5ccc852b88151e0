"""A peer: kafka-python polling with the daemon's settings, and doing nothing with the records.

It prints a line at each mark, as the daemon does. Arguments: address, topic, group, first mark.
"""

import sys

from monitor.config.kafka import KafkaSettings
from monitor.daemon.lifecycle import tune_interpreter
from monitor.sources.kafka.connection import connect_consumer
from monitor.sources.kafka.unpacking import PIECE_RECORDS


def main(address, topic, _group, first_mark):
    settings = KafkaSettings(brokers=address)
    consumer = connect_consumer(
        settings, max_poll_records=PIECE_RECORDS, auto_offset_reset="earliest"
    )
    consumer.subscribe([topic])
    tune_interpreter()
    while True:
        for records in consumer.poll(timeout_ms=250).values():
            if records[0].offset <= int(first_mark) <= records[-1].offset:
                print("(empty)", flush=True)
            if records[-1].value == b"end":
                print("(malformed)", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
