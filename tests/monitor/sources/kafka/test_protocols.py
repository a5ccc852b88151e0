"""Whoever leads a group of two releases, the old members share every partition."""

import random
from collections import Counter
from types import SimpleNamespace

import pytest
from kafka.coordinator.assignors.cooperative_sticky import CooperativeStickyAssignor

from monitor.config.kafka import KafkaSettings
from monitor.sources.kafka.protocols import GroupProtocols, _Assignor


def rebalance(members, partitions, leader):
    """Both cooperative rounds. Returns how many partitions each member has."""
    cluster = SimpleNamespace(
        topics=lambda: {"input"}, partitions_for_topic=lambda _: set(range(partitions))
    )
    for generation in range(2):
        joined = [
            SimpleNamespace(member_id=name, metadata=assignor.metadata({"input"}))
            for name, assignor in members.items()
        ]
        assignments = members[leader].assign(cluster, joined)
        for name, assignment in assignments.items():
            members[name].on_assignment(assignment, generation)
    return {name: len(assignment.partitions()) for name, assignment in assignments.items()}


@pytest.mark.parametrize("partitions", [1, 3, 8, 25])
@pytest.mark.parametrize("size", [2, 3, 6])
def test_new_members_get_nothing_and_no_partition_is_left_out(size, partitions):
    choose = random.Random(0).choice
    members = {f"old-{number}": CooperativeStickyAssignor() for number in range(size)}
    rebalance(members, partitions, "old-0")
    for number in range(size - 1):
        del members[f"old-{number}"]
        members[f"new-{number}"] = _Assignor(1, GroupProtocols(KafkaSettings()))
        shares = rebalance(members, partitions, leader=choose(sorted(members)))
        old = [share for name, share in shares.items() if name.startswith("old")]
        assert sum(old) == sum(shares.values()) == partitions
        assert max(old) - min(old) <= 1


def test_each_kind_of_task_is_spread_by_itself():
    topics = {"input", "own"}
    cluster = SimpleNamespace(topics=topics.copy, partitions_for_topic=lambda _: set(range(6)))
    members = {}
    for size in (1, 2, 3):
        members[f"member-{size}"] = GroupProtocols(KafkaSettings(), ["own"]).current
        for generation in range(2):
            joined = [
                SimpleNamespace(member_id=name, metadata=assignor.metadata(topics))
                for name, assignor in members.items()
            ]
            shares = members["member-1"].assign(cluster, joined)
            for name, share in shares.items():
                members[name].on_assignment(share, generation)
        for share in shares.values():
            assert Counter(p.topic for p in share.partitions()) == dict.fromkeys(topics, 6 // size)
