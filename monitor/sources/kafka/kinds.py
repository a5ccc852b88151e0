"""Which kind of task works on which topic."""

from dataclasses import dataclass, field

from monitor.config.settings import Settings
from monitor.sources.kafka.task import Kind
from monitor.sources.kafka.topics import Topics
from monitor.sources.kafka.watching import WatchTask


@dataclass(frozen=True)
class Kinds:
    """The group subscribes to the input, and to each topic in ``own``."""

    input: Kind
    own: dict[str, Kind] = field(default_factory=dict)

    def of(self, topic: str) -> Kind:
        return self.own.get(topic, self.input)


def plan(settings: Settings, topics: Topics) -> Kinds:
    """The kinds that the config calls for. It adds their topics, which are created afterwards."""
    return Kinds(Kind(WatchTask, shows_lag=True))
