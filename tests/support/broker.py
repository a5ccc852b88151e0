"""A real Apache Kafka on loopback. ``python -m tests.support.broker`` starts one."""

import argparse
import base64
import fcntl
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import uuid
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer, TopicPartition

from tests.support.daemon import PATIENCE_SECONDS, wait_until
from tests.support.ports import reserve_port

VERSION = "4.4.0"
EXISTING = "BREAKLINE_TEST_KAFKA"

POM = f"""<project>
  <modelVersion>4.0.0</modelVersion>
  <groupId>breakline</groupId><artifactId>test-broker</artifactId><version>1</version>
  <dependencies>
    <dependency>
      <groupId>org.apache.kafka</groupId><artifactId>kafka_2.13</artifactId>
      <version>{VERSION}</version>
    </dependency>
    <dependency>
      <groupId>org.slf4j</groupId><artifactId>slf4j-simple</artifactId><version>1.7.36</version>
    </dependency>
  </dependencies>
</project>
"""

PROPERTIES = {
    "node.id": 1,
    "controller.listener.names": "CONTROLLER",
    "inter.broker.listener.name": "PLAINTEXT",
    "offsets.topic.replication.factor": 1,
    "transaction.state.log.replication.factor": 1,
    "transaction.state.log.min.isr": 1,
    "share.coordinator.state.topic.replication.factor": 1,
    # The rest only makes tests faster.
    "offsets.topic.num.partitions": 1,
    "transaction.state.log.num.partitions": 1,
    "group.initial.rebalance.delay.ms": 0,
    "group.min.session.timeout.ms": 1_000,
    "log.cleaner.backoff.ms": 1_000,
    "log.cleaner.dedupe.buffer.size": 16_000_000,
}


def cache_folder():
    root = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    return Path(root) / "breakline" / f"kafka-{VERSION}"


def obstacle():
    """Why no broker can be started here, or None."""
    if not shutil.which("java"):
        return "the Kafka broker needs Java 17+ and Maven (Debian: default-jre-headless maven)"
    if not (cache_folder() / "libs").is_dir() and not shutil.which("mvn"):
        return "fetching the Kafka broker needs Maven (Debian: maven)"
    return None


def fetch_jars():
    """Resolve Kafka with Maven once. The lock and the rename make it safe for parallel runs."""
    cache = cache_folder()
    cache.mkdir(parents=True, exist_ok=True)
    with open(cache / "lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (cache / "libs").is_dir():
            print(f"Fetching Apache Kafka {VERSION} into {cache}", file=sys.stderr)
            (cache / "pom.xml").write_text(POM)
            shutil.rmtree(cache / "partial", ignore_errors=True)
            goal = ["dependency:copy-dependencies", "-DincludeScope=runtime"]
            _check(["mvn", "-B", "-q", *goal, "-DoutputDirectory=partial"], cwd=cache)
            (cache / "partial").rename(cache / "libs")
    return cache / "libs"


def _check(command, **options):
    done = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    if done.returncode:
        raise RuntimeError(f"{command[0]} failed:\n{done.stdout[-3000:]}{done.stderr[-3000:]}")


def _accepts(address):
    host, port = address.split(":")
    with socket.socket() as probe:
        return probe.connect_ex((host, int(port))) == 0


class Broker:
    """What a test does with a broker, whoever started it."""

    def __init__(self, address):
        self.address = address
        self._patiently = {
            "bootstrap_servers": address,
            "bootstrap_timeout_ms": PATIENCE_SECONDS * 1_000,
        }

    def admin(self):
        return KafkaAdminClient(**self._patiently)

    def create_topic(self, partitions=1, name=None, configs=None):
        name = name or f"test-{uuid.uuid4().hex[:12]}"
        layout = {"num_partitions": partitions, "configs": configs or {}}
        with self.admin() as admin:
            admin.create_topics({name: layout})
            admin.wait_for_topics([name], PATIENCE_SECONDS * 1_000)
        return name

    def delete_topic(self, name):
        with self.admin() as admin:
            admin.delete_topics([name])
            wait_until(lambda: name not in admin.list_topics(), "the deletion")

    def producer(self, **options):
        defaults = {
            "linger_ms": 20,
            "batch_size": 262_144,
            "metrics_enabled": False,
            # A partition that is just being made may refuse a first batch and take the second.
            "max_in_flight_requests_per_connection": 1,
            "delivery_timeout_ms": PATIENCE_SECONDS * 1_000,
        }
        return KafkaProducer(**self._patiently | defaults | options)

    def produce(self, topic, messages, **options):
        """Send ``(key, value)`` pairs of bytes, or dicts of the arguments of ``send``."""
        with self.producer(**options) as producer:
            sends = [
                producer.send(topic, **m if isinstance(m, dict) else {"key": m[0], "value": m[1]})
                for m in messages
            ]
            producer.flush()
            for send in sends:
                send.get()

    def consumer(self, **options):
        defaults = {
            "isolation_level": "read_committed",
            "auto_offset_reset": "earliest",
            "enable_auto_commit": False,
            "allow_auto_create_topics": False,
            "fetch_max_wait_ms": 100,
        }
        return KafkaConsumer(**self._patiently | defaults | options)

    def read(self, topic):
        """Every committed record that the topic holds now; none if it does not exist.

        It waits for open transactions, because a commit returns before its markers are written.
        """
        with self.consumer(isolation_level="read_uncommitted") as consumer:
            partitions = [TopicPartition(topic, p) for p in consumer.partitions_for_topic(topic)]
            if not partitions:
                return []
            ends = consumer.end_offsets(partitions)
        records = []
        with self.consumer() as consumer:
            consumer.assign(partitions)

            def has_read_all():
                for polled in consumer.poll(timeout_ms=20, max_records=10_000).values():
                    records.extend(polled)
                return all(consumer.position(p) >= ends[p] for p in partitions)

            wait_until(has_read_all, f"the end of {topic}", every=0)
        return records


class LocalBroker(Broker):
    """A broker process of our own, which can be stopped and started again on the same data.

    ``listeners`` maps the names of more listeners to their security protocols, and
    ``advertised`` maps a name to the address that it gives clients in place of its own. With a
    ``controller``, it is one more broker of that one's cluster.
    """

    def __init__(
        self,
        folder,
        *,
        port=None,
        listeners=None,
        advertised=None,
        properties=None,
        controller=None,
    ):
        self.folder = Path(folder)
        protocols = {"PLAINTEXT": "PLAINTEXT", "CONTROLLER": "PLAINTEXT"} | (listeners or {})
        self.cluster_id = base64.urlsafe_b64encode(uuid.uuid4().bytes).decode().rstrip("=")
        self._controller = controller
        if controller:
            self.cluster_id = controller.cluster_id
            del protocols["CONTROLLER"]
        ports = {name: reserve_port(port if name == "PLAINTEXT" else None) for name in protocols}
        self.addresses = {name: f"127.0.0.1:{number}" for name, number in ports.items()}
        super().__init__(self.addresses["PLAINTEXT"])
        self._process = None
        self._configure(protocols, self.addresses | (advertised or {}), properties or {})

    def _configure(self, protocols, advertised, extra):
        protocols = protocols | {"CONTROLLER": "PLAINTEXT"}
        properties = PROPERTIES | {
            "process.roles": "broker" if self._controller else "broker,controller",
            "log.dirs": self.folder / "data",
            "controller.quorum.bootstrap.servers": (self._controller or self).addresses[
                "CONTROLLER"
            ],
            "listeners": ",".join(map("://".join, self.addresses.items())),
            "advertised.listeners": ",".join(map("://".join, advertised.items())),
            "listener.security.protocol.map": ",".join(map(":".join, protocols.items())),
        }
        path = self.folder / "server.properties"
        path.write_text("".join(f"{key}={value}\n" for key, value in (properties | extra).items()))
        quorum = "--no-initial-controllers" if self._controller else "--standalone"
        options = [quorum, f"--cluster-id={self.cluster_id}", "--config", str(path)]
        _check([*self._java(), "kafka.tools.StorageTool", "format", *options])

    def _java(self):
        # A small heap and the quick compiler: the broker shares the machine with the tests.
        lean = ["-Xmx768m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1", "-XX:-UsePerfData"]
        quiet = "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn"
        return ["java", *lean, quiet, "-cp", str(fetch_jars() / "*")]

    def start(self):
        log = self.folder / "broker.log"
        with open(log, "ab") as output:
            self._process = subprocess.Popen(
                [*self._java(), "kafka.Kafka", str(self.folder / "server.properties")],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
            )

        def listens_everywhere():
            assert self._process.poll() is None, f"the broker ended:\n{log.read_text()[-3000:]}"
            return all(map(_accepts, self.addresses.values()))

        wait_until(listens_everywhere, "the broker's listeners")
        self.admin().close()

    @contextmanager
    def frozen(self):
        """Connections stay open, and nothing is answered."""
        self._process.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self._process.send_signal(signal.SIGCONT)

    def stop(self, how=signal.SIGTERM):
        if self._process:
            self._process.send_signal(how)
            self._process.wait(PATIENCE_SECONDS)
            self._process = None


@contextmanager
def local_broker(**options):
    """A running broker whose data is removed afterwards."""
    with tempfile.TemporaryDirectory(prefix="breakline-kafka-") as folder:
        broker = LocalBroker(folder, **options)
        try:
            broker.start()
            yield broker
        finally:
            broker.stop(signal.SIGKILL)


@contextmanager
def three_brokers():
    """Three replicas of every topic, and two must take a write. The first is the controller."""
    replicated = ("default", "offsets.topic", "transaction.state.log")
    properties = {f"{name}.replication.factor": 3 for name in replicated} | {
        "min.insync.replicas": 2,
        "transaction.state.log.min.isr": 2,
        # Each broker coordinates some transactions.
        "transaction.state.log.num.partitions": 3,
        "broker.heartbeat.interval.ms": 500,
        "broker.session.timeout.ms": 4_000,
    }
    with ExitStack() as stack:
        brokers = [stack.enter_context(local_broker(properties=properties))]
        for node in (2, 3):
            own = properties | {"node.id": node}
            brokers.append(stack.enter_context(local_broker(properties=own, controller=brokers[0])))
        yield brokers


@contextmanager
def any_broker():
    """The broker that the environment names, or else a new one."""
    if address := os.environ.get(EXISTING):
        yield Broker(address)
    else:
        with local_broker() as broker:
            yield broker


def main():
    parser = argparse.ArgumentParser(description="Run a throw-away Kafka until interrupted.")
    parser.add_argument("--port", type=int, default=9092, help="another is chosen if it is taken")
    port = parser.parse_args().port
    if reason := obstacle():
        sys.exit(reason)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), local_broker(port=port) as broker:
        print(
            f"Kafka {VERSION} is listening on {broker.address}. Ctrl-C stops it. Try:\n"
            f"  breakline send FILE --kafka {broker.address} --topic readings\n"
            f"  breakline run --kafka {broker.address} --topic readings",
            flush=True,
        )
        signal.pause()


if __name__ == "__main__":
    main()
