"""Keeps the members of a group from passing state to a release that cannot read it.

Each version of the state's format has a group protocol of its own, and the broker picks one that
every member offers. A member offers only its own, so the broker turns away any older one that
comes later. If it is turned away itself, it offers the earlier protocols too, but subscribes to
nothing under them: it stands by, whoever leads the group. When the last older member leaves, the
broker picks the new protocol, and the partitions move in that same rebalance.
"""

import logging
from collections.abc import Collection
from types import SimpleNamespace
from typing import Any

from kafka import KafkaAdminClient, KafkaConsumer
from kafka.coordinator.assignors.cooperative_sticky import CooperativeStickyAssignor
from kafka.errors import KafkaError
from kafka.protocol.consumer.metadata import ConsumerProtocolAssignment

from monitor.config.kafka import KafkaSettings
from monitor.sources.kafka.connection import Unreachable, connect
from monitor.sources.kafka.internals import group_protocol, offer_assignors, request_rejoin
from monitor.state.envelope import VERSION

log = logging.getLogger(__name__)


def protocol_name(version: int) -> str:
    return "cooperative-sticky" if version == 1 else f"breakline-state-{version}"


class _Assignor(CooperativeStickyAssignor):  # type: ignore[misc]
    """The library's assignor, under the name of one version."""

    def __init__(self, version: int, protocols: "GroupProtocols") -> None:
        super().__init__()
        self.name = protocol_name(version)
        self._is_earlier = version < VERSION
        self._protocols = protocols

    def metadata(self, topics: Collection[str]) -> Any:
        self.member_assignment = self._protocols.owned
        stands_by = self._is_earlier and self._protocols.shares_topics
        subscription = super().metadata(() if stands_by else topics)
        subscription.user_data = protocol_name(VERSION).encode()
        return subscription

    def assign(self, cluster: Any, members: list[Any]) -> dict[str, Any]:
        """Each kind of task is spread by itself, since one kind may be far more work."""
        topics = {topic for member in members for topic in member.metadata.topics}
        own = topics.intersection(self._protocols.own_topics)
        shares: dict[str, list[Any]] = {member.member_id: [] for member in members}
        for kind in (topics - own, *({topic} for topic in sorted(own))):
            view = SimpleNamespace(
                topics=kind.copy, partitions_for_topic=cluster.partitions_for_topic
            )
            if interested := [_narrowed(m, kind) for m in members if kind & {*m.metadata.topics}]:
                for name, share in super().assign(view, interested).items():
                    shares[name] += share.assigned_partitions
        return {
            name: ConsumerProtocolAssignment(self.version, share, b"")
            for name, share in shares.items()
        }

    def on_assignment(self, assignment: Any, generation: int) -> None:
        super().on_assignment(assignment, generation)
        self._protocols.owned = assignment.partitions()


def _narrowed(member: Any, topics: set[str]) -> Any:
    whole = member.metadata
    part = SimpleNamespace(
        topics=[topic for topic in whole.topics if topic in topics],
        owned_partitions=[each for each in whole.owned_partitions or () if each.topic in topics],
        generation_id=whole.generation_id,
    )
    return SimpleNamespace(member_id=member.member_id, metadata=part)


class GroupProtocols:
    """What one consumer offers. Call its methods between that consumer's polls.

    ``owned`` are the partitions that it claims in a rebalance, under any protocol.
    ``shares_topics`` holds until the older members are known to read only other topics.
    ``own_topics`` are those that it reads beside the input.
    """

    def __init__(self, kafka: KafkaSettings, own_topics: Collection[str] = ()) -> None:
        self.own_topics = own_topics
        self.owned: list[Any] | None = None
        self.shares_topics = True
        self.current = _Assignor(VERSION, self)
        self._kafka = kafka
        self._offers_earlier = False
        self._has_announced = False
        self._described_generation = -1

    def offer_earlier(self, consumer: KafkaConsumer) -> bool:
        """Call when the group has refused the offer. Returns whether there was more to offer."""
        if self._offers_earlier:
            return False
        self._offers_earlier = self.shares_topics = True
        self._has_announced = False
        earlier = [_Assignor(version, self) for version in range(VERSION - 1, 0, -1)]
        self._offer(consumer, [self.current, *earlier])
        return True

    def follow_group(self, consumer: KafkaConsumer) -> None:
        """Call while the group is stable."""
        if not self._offers_earlier:
            return
        generation = consumer.group_metadata().generation_id
        if group_protocol(consumer) == self.current.name:
            log.info("no member of an earlier release is left in group %s", self._kafka.group)
            self._offers_earlier = False
            self._offer(consumer, [self.current])
        elif self.shares_topics and generation != self._described_generation:
            self._compare_topics(consumer, generation)

    def _compare_topics(self, consumer: KafkaConsumer, generation: int) -> None:
        """Unrelated daemons may share a group, and one must not wait for the other's upgrade."""
        theirs, ours = self._topics_of_older_members(), consumer.subscription()
        if theirs is not None:
            self._described_generation = generation
        if ours and theirs is not None and theirs.isdisjoint(ours):
            log.info("the members of an earlier release read other topics; going ahead")
            self.shares_topics = False
            request_rejoin(consumer)
        elif not self._has_announced:
            self._has_announced = True
            log.warning(
                "group %s has members of an earlier release, or of another program; "
                "standing by until the last of them has stopped",
                self._kafka.group,
            )

    def _topics_of_older_members(self) -> set[str] | None:
        """None if the broker cannot tell just now."""
        try:
            with connect(KafkaAdminClient, self._kafka) as admin:
                group = admin.describe_groups([self._kafka.group])[self._kafka.group]
        except (KafkaError, Unreachable):
            return None
        subscriptions = [member["member_metadata"] for member in group["members"]]
        if group["group_state"] != "Stable" or not all(isinstance(s, dict) for s in subscriptions):
            return None
        older = [s for s in subscriptions if s["user_data"] != self.current.name.encode()]
        return {topic for s in older for topic in s["topics"]} if older else None

    def _offer(self, consumer: KafkaConsumer, assignors: list[_Assignor]) -> None:
        """In order of preference. The broker hears of an offer only in a rebalance."""
        offer_assignors(consumer, assignors)
        request_rejoin(consumer)
