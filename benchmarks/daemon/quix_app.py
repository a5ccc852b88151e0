"""A peer: Quix Streams, keeping one river PageHinkley for each key in its state.

It prints a line at each mark, as the daemon does. Arguments: address, topic, group, first mark.
"""

import pickle
import sys
import tempfile

import orjson
from quixstreams import Application
from quixstreams.state.rocksdb import RocksDBOptions
from river.drift import PageHinkley


def watch(value, state):
    if value in (b"", b"end"):
        print("(malformed)" if value else "(empty)", flush=True)
        return None
    message = orjson.loads(value)
    detector = state.get("detector") or PageHinkley()
    detector.update(message["value"])
    state.set("detector", detector)
    return message if detector.drift_detected else None


def main(address, topic, group, _first_mark):
    with tempfile.TemporaryDirectory() as folder:
        application = Application(
            broker_address=address,
            consumer_group=group,
            auto_offset_reset="earliest",
            state_dir=folder,
            rocksdb_options=RocksDBOptions(dumps=pickle.dumps, loads=pickle.loads),
            loglevel="WARNING",
        )
        stream = application.dataframe(application.topic(topic, value_deserializer="bytes"))
        alarms = stream.apply(watch, stateful=True).filter(lambda alarm: alarm is not None)
        alarms.to_topic(application.topic(f"{group}-events"))
        application.run()


if __name__ == "__main__":
    main(*sys.argv[1:])
