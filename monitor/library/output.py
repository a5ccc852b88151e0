"""What some observations gave rise to."""

from collections import Counter
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from detectors.errors import InputError
from monitor.events import Event
from monitor.incidents.notices import Notice
from monitor.reports.totals import event_totals
from offline.core.wording import counted

if TYPE_CHECKING:
    import pandas as pd

_EVENT_COLUMNS = ["time", "series", "index", "kind", "summary"]
_NOTICE_COLUMNS = ["time", "id", "state", "outcome", "scope", "began", "count", "summary"]


@dataclass(frozen=True, repr=False)
class Output:
    """Events and notices, each in the order in which they were raised."""

    events: list[Event] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)

    @property
    def incidents(self) -> list[Notice]:
        """The last notice of each incident."""
        return list({notice.id: notice for notice in self.notices}.values())

    def to_frame(
        self, table: Literal["events", "notices", "incidents"] = "events"
    ) -> "pd.DataFrame":
        """One of the three lists as a pandas table."""
        import pandas as pd

        if table not in ("events", "notices", "incidents"):
            raise InputError(f"there is no table {table!r}: use events, notices or incidents")
        columns = _EVENT_COLUMNS if table == "events" else _NOTICE_COLUMNS
        rows = [[getattr(each, name) for name in columns] for each in getattr(self, table)]
        return pd.DataFrame(rows, columns=columns)

    def __repr__(self) -> str:
        totals = event_totals(Counter(event.kind for event in self.events))
        return f"<Output: {counted(len(self.incidents), 'incident')}; {totals}>"
