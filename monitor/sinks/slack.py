"""What a Slack incoming webhook is sent, and how often."""

import html
import json
from collections import Counter
from collections.abc import Iterable, Sequence

from monitor.sinks.messages import Message

# Slack allows one post a second.
LEAST_PAUSE_SECONDS = 1.0
# For people's sake, events wait longer after the first post of a burst, and after each later one.
PAUSES_SECONDS = (5.0, 15.0)
BURST_ENDS_SECONDS = 60.0
# Slack cuts a text at 40,000 characters.
_LONGEST_TEXT = 35_000
_SPELT_OUT = 10
_PLURALS = {"alarm": "alarms", "break": "breaks", "transient": "transients"}


def digest_length(waiting: Iterable[Message]) -> int:
    """How many of the first messages fit in one post; at least one."""
    length = events = count = 0
    for message in waiting:
        events += message.kind != "incident"
        is_whole = message.kind == "incident" or events <= _SPELT_OUT
        length += len(html.escape(message.text if is_whole else message.series)) + 2
        if count and length > _LONGEST_TEXT:
            break
        count += 1
    return count


def slack_body(messages: Sequence[Message]) -> str:
    """Incidents come first, and every series is named. No name can format text or mention."""
    lines = [message.text for message in messages if message.kind == "incident"]
    events = [message for message in messages if message.kind != "incident"]
    if len(events) > 1:
        kinds = Counter(message.kind for message in events).items()
        totals = (f"{n:,} {_PLURALS.get(kind, kind) if n > 1 else kind}" for kind, n in kinds)
        lines.append(f"{', '.join(totals)}:")
    lines += [message.text for message in events[:_SPELT_OUT]]
    rest = events[_SPELT_OUT:]
    for kind in dict.fromkeys(message.kind for message in rest):
        names = [message.series for message in rest if message.kind == kind]
        lines.append(f"More {_PLURALS.get(kind, kind)}: {', '.join(names)}")
    text = html.escape("\n".join(lines), quote=False)
    return json.dumps({"text": text, "mrkdwn": False, "unfurl_links": False})
