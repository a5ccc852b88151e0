"""Which kind of task works on which topic."""

from dataclasses import dataclass, field

from monitor.config.settings import Settings
from monitor.sources.kafka.forwarded import ForwardedDecoder
from monitor.sources.kafka.incident_topics import IncidentTopics
from monitor.sources.kafka.repartitioning import BY_SERIES, MERGE, RepartitionTask
from monitor.sources.kafka.task import Kind
from monitor.sources.kafka.topics import OwnTopic, Topics
from monitor.sources.kafka.watching import WatchTask


@dataclass(frozen=True)
class Kinds:
    """The group subscribes to the input, and to each topic in ``own``."""

    input: Kind | None  # None if a task of another kind reads it
    own: dict[str, Kind] = field(default_factory=dict)

    def of(self, topic: str) -> Kind | None:
        return self.own.get(topic, self.input)


def plan(settings: Settings, topics: Topics) -> Kinds:
    """The kinds that the config calls for. It adds their topics, which are created afterwards."""
    topics.add_optional(IncidentTopics.of(topics).layouts())
    if not settings.kafka.repartition:
        return Kinds(Kind(WatchTask, shows_lag=True))
    by_series, merge = topics.internal(BY_SERIES), topics.internal(MERGE)
    partitions = settings.kafka.repartition_partitions
    topics.add(OwnTopic(by_series, partitions, {"cleanup.policy": "delete"}, has_state=True))
    topics.add(OwnTopic(merge, 1, has_state=True))
    watching = Kind(lambda context: WatchTask(context, ForwardedDecoder(settings)), shows_lag=True)
    return Kinds(None, {by_series: watching, merge: Kind(RepartitionTask)})
