"""Takes over the state that belongs to a task's partition."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from kafka import TopicPartition

from monitor.sources.kafka.changelog import Changelog
from monitor.sources.kafka.restore import fence_earlier_owners, read_state
from monitor.sources.kafka.task import Context
from monitor.sources.kafka.transactions import TransactionalWriter
from monitor.state.records import Head, Manifest, StoredCheckpoint


@dataclass(frozen=True, slots=True)
class Ownership:
    """Read on from ``changelog.head.offset``. End every transaction with a call on the changelog.

    ``stored.series`` has what the last checkpoint stored under each name, and ``published`` the ids
    that were journalled after it.
    """

    writer: TransactionalWriter
    changelog: Changelog
    stored: StoredCheckpoint
    published: list[str]


def take_over(context: Context, outputs: Iterable[str], start: Callable[[], int]) -> Ownership:
    """``outputs`` are all the topics that its transactions may write to, beside the state.

    ``start`` gives the first offset of a partition that has no state yet.
    """
    topic, number = context.partition
    context.topics.ensure_for(topic, number)
    state = TopicPartition(context.topics.state_of(topic), number)
    writer = TransactionalWriter(context.cluster, f"{state.topic}.{number}")
    fence_earlier_owners(writer, context.cluster, state, outputs)
    restored = read_state(context.cluster, state, context.services.settings.state)
    head = restored.head
    if head is None:
        offset = start()
        head = Head(Manifest(), offset=offset, read_to=offset, base=restored.end)
    changelog = Changelog(writer, state, head, restored.end, restored.parts)
    if restored.head is None:
        # From now on the start is fixed, wherever the group's own offset goes.
        with writer.transaction():
            changelog.note_published([], head.read_to)
    return Ownership(writer, changelog, restored.stored, restored.published)
