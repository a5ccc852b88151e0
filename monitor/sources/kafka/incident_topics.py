"""The topics through which a group forms incidents and delivers to webhooks."""

from dataclasses import dataclass

from kafka import TopicPartition

from monitor.sources.kafka.topics import COMPACTED, OwnTopic, Topics

# The board's record of which webhooks the dispatcher delivers to.
WEBHOOKS_KEY = "webhooks"


@dataclass(frozen=True)
class IncidentTopics:
    """Sources write their reports to ``signals``. Its one partition gives the group one dispatcher.

    That publishes ``notices``, and keeps the recent incidents on ``board``, which every member
    follows.
    """

    notices: str
    signals: TopicPartition
    board: TopicPartition

    @classmethod
    def of(cls, topics: Topics) -> "IncidentTopics":
        signals, board = (TopicPartition(topics.internal(n), 0) for n in ("signals", "board"))
        return cls(f"{topics.group}-incidents", signals, board)

    def layouts(self) -> list[OwnTopic]:
        # A member reads the board from its start, and only closed segments are compacted.
        small_segments = COMPACTED | {"segment.bytes": str(16 << 20)}
        return [
            OwnTopic(self.notices),
            OwnTopic(self.signals.topic, 1, {"cleanup.policy": "delete"}, has_state=True),
            OwnTopic(self.board.topic, 1, small_segments),
        ]
