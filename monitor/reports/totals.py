"""How many events of each kind there were, in words."""

from collections import Counter

from monitor.events import KINDS
from offline.core.wording import counted


def event_totals(counts: Counter[str]) -> str:
    """Such as ``2 alarms, 1 break, 1 dismissed``."""
    parts = [
        f"{counts[kind]:,} dismissed" if kind == "dismissed" else counted(counts[kind], kind)
        for kind in KINDS
        if counts[kind]
    ]
    return ", ".join(parts) or "no events"
