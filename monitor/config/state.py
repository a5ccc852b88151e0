"""The ``[state]`` section: where what has been learnt is kept, and how often."""

from pathlib import Path
from typing import Literal

from monitor.config.fields import Seconds
from monitor.config.kafka import TopicName
from monitor.config.section import Section


class StateSettings(Section):
    """Kafka input keeps its state in topics. A daemon that is alone uses ``directory``."""

    directory: Path | None = None
    """Where ``--stdin``, ``--read-only`` and ``--prometheus`` keep their state."""
    topic_prefix: TopicName = "breakline-state"
    """The start of the state topics' names."""
    # Unset, it follows the source: Kafka can be read again after a crash, and a pipe cannot.
    checkpoint_every: Seconds | None = None
    """The time between checkpoints. If unset, it depends on the source."""
    damaged: Literal["refuse", "discard"] = "refuse"
    """Whether to ``refuse`` or ``discard`` state that cannot be read."""
    stop_timeout: Seconds = 25.0
    """How long a clean stop may take."""
