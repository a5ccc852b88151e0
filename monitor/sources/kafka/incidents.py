"""Gives a member its part in the group's incidents, if the group can have the topics for them."""

import logging
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial

from monitor.daemon.services import Services
from monitor.dispatch.direct import DirectChannel
from monitor.dispatch.reports import Channel
from monitor.sources.kafka.cluster import Cluster
from monitor.sources.kafka.dispatching import DispatchTask
from monitor.sources.kafka.fetch_loop import FetchLoop
from monitor.sources.kafka.incident_topics import IncidentTopics
from monitor.sources.kafka.kinds import Kinds
from monitor.sources.kafka.link import Link
from monitor.sources.kafka.task import Kind
from monitor.sources.kafka.topics import Topics

log = logging.getLogger(__name__)


@contextmanager
def open_channel(
    services: Services, topics: Topics, cluster: Cluster, fetch_loop: FetchLoop, kinds: Kinds
) -> Iterator[Channel]:
    """Call once the topics are prepared. It adds the dispatcher to ``kinds``."""
    own = IncidentTopics.of(topics)
    if topics.optional_refusal:
        log.warning(
            "no incidents will be found, and webhooks deliver from memory: %s. Incidents need "
            "Write on topic %s, and Read and Write on the topics that begin with %s",
            *(topics.optional_refusal, own.notices, topics.internal("")),
        )
        because = "the daemon may not use the topics that they need; its log names them"
        services.telemetry.incidents.unavailable_because = because
        yield DirectChannel(services.webhooks)
        return
    log.info("notices of incidents go to topic %s", own.notices)
    with closing(Link(services, topics, cluster, fetch_loop)) as link:
        kinds.own[own.signals.topic] = Kind(partial(DispatchTask, link=link))
        yield link
