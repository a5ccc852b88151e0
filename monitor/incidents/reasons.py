"""Why a series is in an incident, in words. Signals carry their numbers, so a new one goes last."""

REASONS = (
    "far beyond its usual noise",
    "sudden against the noise just before",
    "larger than its past moves",
    "unusual for this time of day",
    "large in proportion to its level",
    "outside its recent range",
    "far from its forecast",
    "a structural-break test agrees",
    "unlike its earlier spikes and dips",
    "it has lasted",
    "it is zero or has stopped changing",
    "it has stopped reporting",
    "the other series of its feed go on",
)
(
    NOISE,
    SUDDEN,
    PAST,
    HOUR,
    SHARE,
    RANGE,
    FORECAST,
    TESTS,
    UNLIKE,
    LASTED,
    STOPPED,
    SILENT,
    ALONE,
) = range(len(REASONS))


def pack_reasons(*reasons: int) -> int:
    """Each byte is 1 plus a reason, with the weightiest lowest."""
    return int.from_bytes(bytes(reason + 1 for reason in reasons), "little")


def spell_reasons(packed: int) -> list[str]:
    """The weightiest first."""
    return [REASONS[byte - 1] for byte in packed.to_bytes(8, "little") if 0 < byte <= len(REASONS)]
