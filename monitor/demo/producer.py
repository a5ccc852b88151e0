"""Sends the simulated feeds to Kafka on the real clock, for the compose file.

python -m monitor.demo.producer HOST:PORT TOPIC
"""

import json
import time
from contextlib import closing
from datetime import UTC, datetime, timedelta

import typer
from kafka import KafkaProducer

from monitor.config.kafka import KafkaSettings
from monitor.demo.playlist import LABELS, simulated_rows
from monitor.demo.simulated import HISTORY_ROWS
from monitor.sources.kafka.connection import connect

STEP = timedelta(seconds=1)


def produce(broker: str, topic: str) -> None:
    """Send the history at once, backdated, and then one row a second for ever."""
    start = datetime.now(UTC) - HISTORY_ROWS * STEP
    with closing(connect(KafkaProducer, KafkaSettings(brokers=(broker,)))) as producer:
        for readings in simulated_rows(start, STEP):
            time.sleep(max(readings[0].seconds - time.time(), 0))
            for reading in readings:
                message = {"series": reading.series, "time": reading.label, "value": reading.value}
                message["labels"] = LABELS.get(reading.series, {})
                producer.send(topic, json.dumps(message).encode(), key=reading.series.encode())


if __name__ == "__main__":
    typer.run(produce)
