"""Which partitions hold which series, across the whole group.

Each partition claims the names that it holds in one small compacted topic that every member
reads. No member could otherwise see that a series is split, when the halves are on two members.
"""

import sys
from collections.abc import Callable
from functools import cache

from kafka import TopicPartition


def source_name(partition: TopicPartition) -> str:
    return f"{partition.topic}/{partition.partition}"


def claim_key(partition: TopicPartition, name: str) -> bytes:
    return f"{source_name(partition)}/{name}".encode()


class SeriesNames:
    """``split`` has each series that is on several partitions, with those in order.

    Claims on a topic that ``is_input`` denies are passed over: the group may have moved on from it.
    """

    def __init__(self, is_input: Callable[[str], bool]) -> None:
        self._is_input = cache(is_input)
        self.split: dict[str, list[str]] = {}
        self._only_source: dict[str, str] = {}

    def apply(self, key: bytes | None, value: bytes | None) -> str | None:
        """Take one record of the topic. Returns the name if it shows a series to be split."""
        parts = (key or b"").decode(errors="replace").split("/", 2)
        if len(parts) < 3 or not self._is_input(parts[0]):
            return None
        source, name = sys.intern(f"{parts[0]}/{parts[1]}"), parts[2]
        before = set(self.split.pop(name, ()))
        if name in self._only_source:
            before.add(self._only_source.pop(name))
        after = before - {source} if value is None else before | {source}
        if len(after) > 1:
            self.split[name] = sorted(after)
        elif after:
            (self._only_source[name],) = after
        return name if len(after) > max(len(before), 1) else None
