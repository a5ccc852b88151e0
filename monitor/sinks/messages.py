"""An event or an incident's notice, in the form in which it waits for a webhook."""

from msgspec import Struct

from monitor.events import Event
from monitor.incidents.notices import Notice
from monitor.labels import labels_text

_HEADINGS = {"open": "Incident", "update": "Incident update", "resolved": "Incident resolved"}
_OTHERS_NAMED = 4


class Message(Struct, frozen=True):
    """``body`` is the JSON that was published, and ``text`` says the same to a person."""

    id: str
    kind: str
    series: str
    text: str
    body: str


def as_message(item: Event | Notice) -> Message:
    """An incident's message goes by the id of its notice, and by its first series."""
    if not isinstance(item, Notice):
        text = f"{item.kind.capitalize()} in {item.series}: {item.summary}"
        return Message(item.id, item.kind, item.series, text, item.to_json())
    scope = f" in {labels_text(item.scope)}" if item.scope else ""
    text = f"{_HEADINGS[item.state]}{scope}: {item.summary}"
    if item.state != "resolved":
        others = ", ".join(each.name for each in item.series[1 : 1 + _OTHERS_NAMED])
        if reasons := item.series[0].reasons:
            text += f"\nWhy: {'; '.join(reasons)}."
        text += f"\nBegan at {item.began}." + (f" Next most affected: {others}" if others else "")
    return Message(item.notice_id, item.kind, item.series[0].name, text, item.to_json())
