"""The topics that the daemon reads and owns: their names, and that they exist as it needs them."""

import difflib
import hashlib
import logging
import re
import threading
from dataclasses import dataclass, field
from typing import Any

from kafka import KafkaAdminClient
from kafka.admin import ConfigResource
from kafka.errors import (
    InvalidConfigurationError,
    InvalidPartitionsError,
    KafkaError,
    PolicyViolationError,
    RetriableError,
    TopicAlreadyExistsError,
    TopicAuthorizationFailedError,
    for_code,
)

from detectors.errors import InputError
from monitor.config.settings import Settings
from monitor.sources.kafka.connection import READ_ONLY_HINT, REQUEST_SECONDS, connect

log = logging.getLogger(__name__)

MAX_NAME_LENGTH = 249
COMPACTED = {
    "cleanup.policy": "compact",
    # The segment being written is never compacted, and by default it may grow to 1 GiB.
    "segment.bytes": str(128 << 20),
}
# Managed clusters may not let these be set, and all works without them.
_DISPENSABLE = ("segment.bytes",)


@dataclass(frozen=True)
class OwnTopic:
    """A topic that the daemon creates. Without ``partitions``, the broker's default applies.

    One that ``has_state`` gets a state topic with as many partitions, as an input does.
    """

    name: str
    partitions: int | None = None
    configs: dict[str, str] = field(default_factory=dict)
    has_state: bool = False


def _digest(text: str) -> str:
    return hashlib.blake2b(text.encode(errors="replace"), digest_size=4).hexdigest()


def _fitted(name: str) -> str:
    return name if len(name) <= MAX_NAME_LENGTH else f"{name[:240]}-{_digest(name)}"


class Topics:
    """Safe from any thread."""

    def __init__(self, settings: Settings) -> None:
        self._kafka = kafka = settings.kafka
        self._prefix = settings.state.topic_prefix
        # Without dots, so that no other group and topic give the same state topic.
        group = re.sub(r"[^A-Za-z0-9_-]", "-", kafka.group)
        if group != kafka.group:
            group += f"-{_digest(kafka.group)}"
        self.group = group
        self.events = kafka.events_topic or f"{group}-events"
        self.dead_letters = kafka.dead_letter_topic
        self.series_names = _fitted(f"{self._prefix}.{group}")
        self._outputs = [name for name in (self.events, self.dead_letters) if name]
        self.shared = [*self._outputs, self.series_names]  # Every partition writes to these.
        self._added: list[OwnTopic] = []
        self._optional: list[OwnTopic] = []
        self.optional_refusal: str | None = None
        self._state_partitions: dict[str, int] = {}
        self._ever_seen: set[str] = set()
        self._replicas = kafka.replication_factor
        self._lock = threading.Lock()

    def internal(self, purpose: str) -> str:
        """A name for a topic of the group's own. It lies under the prefix of its state topics."""
        return _fitted(f"{self.series_names}.__{purpose}")

    def add(self, topic: OwnTopic) -> None:
        """Have it created with the others, and never taken for input. Call before ``prepare``."""
        self._added.append(topic)

    def add_optional(self, topics: list[OwnTopic]) -> None:
        """As ``add``, but unless all can be had, ``prepare`` only sets ``optional_refusal``."""
        self._optional += topics

    def state_of(self, topic: str) -> str:
        """The topic whose partitions hold the state of the same partitions of ``topic``."""
        if topic.startswith(f"{self.series_names}.__"):
            return _fitted(f"{topic}.state")
        return _fitted(f"{self.series_names}.{topic}")

    def pattern(self) -> str | None:
        """The configured pattern, made to match whole names and none of our own topics."""
        if self._kafka.pattern is None:
            return None
        ours = [re.escape(self._prefix) + r"\..*", "__.*", *map(re.escape, self._written())]
        ours += [re.escape(topic.name) for topic in self._optional]
        return f"(?!(?:{'|'.join(ours)})$)(?:{self._kafka.pattern})$"

    def _written(self) -> list[str]:
        return [*self._outputs, *(topic.name for topic in self._added)]

    def is_input(self, topic: str) -> bool:
        pattern = self.pattern()
        return bool(re.match(pattern, topic)) if pattern else topic in self._kafka.topics

    def is_watched(self, topic: str) -> bool:
        """Whether its partitions are the ones that hold series."""
        is_own = topic.startswith(self.internal(""))
        return is_own if self._kafka.repartition else self.is_input(topic)

    def prepare(self, admin: Any) -> list[str]:
        """Check the input, then create what is missing. Returns the input topics."""
        inputs = self._inputs(admin)
        for topic in inputs:
            self._check_input(admin, topic)
        if self._kafka.read_only:
            return inputs
        self._replicas = self._replicas or replicas_to_match(admin, inputs)
        self._ensure_own(admin, [] if self._kafka.repartition else inputs)
        self._try_optional(admin)
        return inputs

    def _try_optional(self, admin: Any) -> None:
        required = self._added
        try:
            for own in self._optional:
                if own.name in (*self._kafka.topics, *self._outputs):
                    raise InputError(f"topic {own.name} has another use in this config")
            self._added = list({own.name: own for own in required + self._optional}.values())
            self._ensure_own(admin, [])
            for own in self._optional:
                _require_writing(admin, own.name)
        except InputError as error:
            self._added, self.optional_refusal = required, str(error)

    def ensure_for(self, topic: str, partition: int) -> None:
        """Create what a partition with state needs, if it is new since the start or ``doubt``."""
        with self._lock:
            if partition >= self._state_partitions.get(topic, 0):
                with connect(KafkaAdminClient, self._kafka) as admin:
                    self._ensure_own(admin, [topic])

    def doubt(self) -> None:
        """Call after a failure: a write to a deleted topic shows only as a timeout."""
        self._state_partitions.clear()

    def _inputs(self, admin: Any) -> list[str]:
        existing = sorted(name for name in admin.list_topics() if not name.startswith("__"))
        if self._kafka.pattern:
            return list(filter(self.is_input, existing))
        for topic in self._kafka.topics:
            if topic in self._written():
                raise InputError(f"topic {topic} cannot be both read and written")
            if not _count_partitions(admin, topic):
                nearest = difflib.get_close_matches(topic, existing, n=1)
                hint = f"; did you mean {nearest[0]}?" if nearest else ""
                brokers = ", ".join(self._kafka.brokers)
                raise InputError(f"topic {topic} does not exist on {brokers}{hint}")
        return list(self._kafka.topics)

    def _ensure_own(self, admin: Any, inputs: list[str]) -> None:
        for topic in self._outputs:
            self._ensure(admin, topic, None, {})
        self._ensure(admin, self.series_names, 1, COMPACTED)
        for own in self._added:
            self._ensure(admin, own.name, own.partitions, own.configs)
        for topic in dict.fromkeys([*inputs, *(own.name for own in self._added if own.has_state)]):
            if partitions := _count_partitions(admin, topic):
                self._check_input(admin, topic)
                self._ensure(admin, self.state_of(topic), partitions, COMPACTED)
                self._state_partitions[topic] = partitions

    def _check_input(self, admin: Any, topic: str) -> None:
        if topic not in self._ever_seen and self.is_input(topic):
            self._ever_seen.add(topic)
            if "compact" in (_cleanup_policy(admin, topic) or ""):
                log.warning(
                    "topic %s is compacted, so Kafka may remove all but the latest message of a "
                    "series before it is read; breakline_lost_records_total counts those. Set its "
                    "cleanup.policy=delete, or a min.compaction.lag.ms longer than any outage",
                    topic,
                )

    def _ensure(
        self, admin: Any, topic: str, partitions: int | None, configs: dict[str, str]
    ) -> None:
        present = _count_partitions(admin, topic, READ_ONLY_HINT)
        if present and configs.get("cleanup.policy") == "compact":
            _require_compaction(admin, topic)
        if not present and topic in self._ever_seen:
            log.warning("topic %s was deleted, with all that it held; creating it again", topic)
        if present < (partitions or 1):
            self._create(admin, topic, partitions, configs, is_present=bool(present))
        self._ever_seen.add(topic)

    def _create(
        self,
        admin: Any,
        topic: str,
        partitions: int | None,
        configs: dict[str, str],
        *,
        is_present: bool,
    ) -> None:
        layout = {
            "num_partitions": partitions or -1,
            "replication_factor": self._replicas or -1,
            "configs": configs,
        }
        try:
            if is_present:
                admin.create_partitions({topic: partitions})
            else:
                admin.create_topics({topic: layout})
        except (TopicAlreadyExistsError, RetriableError):
            pass  # Another member was first, or the wait below will tell.
        except KafkaError as error:
            needed = {key: value for key, value in configs.items() if key not in _DISPENSABLE}
            if (
                isinstance(error, PolicyViolationError | InvalidConfigurationError)
                and needed != configs
            ):
                self._create(admin, topic, partitions, needed, is_present=is_present)
            elif not (is_present and isinstance(error, InvalidPartitionsError)):
                raise _ask_for(topic, partitions, needed, error) from None
        admin.wait_for_topics([topic], REQUEST_SECONDS * 1_000)


def _count_partitions(admin: Any, topic: str, hint: str = "") -> int:
    (description,) = admin.describe_topics([topic])
    if for_code(description["error_code"]) is TopicAuthorizationFailedError:
        raise InputError(f"Kafka does not allow this user to use topic {topic}{hint}")
    return len(description["partitions"])


def _require_writing(admin: Any, topic: str) -> None:
    (description,) = admin.describe_topics([topic])
    allowed = description.get("authorized_operations")
    if allowed and "WRITE" not in allowed:
        raise InputError(f"Kafka does not allow this user to write to topic {topic}")


def replicas_to_match(admin: Any, topics: list[str]) -> int | None:
    """As many as the input has, since brokers default to one. None leaves it to them.

    Otherwise the loss of a broker that the input survives would stop the daemon.
    """
    described = admin.describe_topics(topics) if topics else []
    # A partition has more than its share while it is being moved.
    counts = [min(len(p["replica_nodes"]) for p in topic["partitions"]) for topic in described]
    most = max(counts, default=1)
    return most if most > 1 else None


def _ask_for(
    topic: str, partitions: int | None, configs: dict[str, str], error: KafkaError
) -> InputError:
    needs = [f"partitions={partitions}"] if partitions else []
    needs += [f"{key}={value}" for key, value in configs.items()]
    how = f" with {', '.join(needs)}" if needs else ""
    return InputError(
        f"cannot create topic {topic} ({_reason(error)}): have it made{how}{READ_ONLY_HINT}"
    )


def _reason(error: KafkaError) -> str:
    """The library quotes the whole request and response, with the broker's words inside."""
    said = re.search(r"""error_message=(['"])(.+?)(?<!\\)\1""", str(error))
    return f"{type(error).__name__}: {said[2]}" if said else type(error).__name__


def _cleanup_policy(admin: Any, topic: str) -> str | None:
    try:
        resource = ConfigResource("TOPIC", topic, ["cleanup.policy"])
        described = admin.describe_configs([resource], config_filter="all")
        return str(described["topic"][topic]["cleanup.policy"]["value"])
    except (KafkaError, KeyError):
        return None  # Reading configs is a right of its own, which we can do without.


def _require_compaction(admin: Any, topic: str) -> None:
    if (policy := _cleanup_policy(admin, topic)) not in ("compact", None):
        raise InputError(
            f"topic {topic} has cleanup.policy={policy}, which would delete state: "
            "set cleanup.policy=compact"
        )
