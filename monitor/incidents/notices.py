"""What Breakline says about an incident."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True, validate_by_name=True, serialize_by_alias=True)


class AffectedSeries(_Record):
    """One series of an incident, at the observation (``at_us``) where it was furthest out.

    It would have been ordinary between ``low`` and ``high``. A silent series has no values.
    ``score`` is the highest that it has had, from 0 to 1, and ``reasons`` weighed most in that.
    ``ended`` is when it came back or settled. Fields in ``_us`` are microseconds since 1970 UTC.
    """

    name: str
    direction: Literal["up", "down", "silent"]
    observed: float | None = None
    expected: float | None = None
    low: float | None = None
    high: float | None = None
    began: str
    ended: str | None = None
    labels: dict[str, str] | None = None
    score: float | None = None
    reasons: list[str] = []
    began_us: int
    at_us: int
    ended_us: int | None = None


class Notice(_Record):
    """``series`` is ranked, likeliest cause first, and capped. ``count`` is not capped."""

    schema_version: Literal[1] = Field(default=1, alias="schema")
    kind: Literal["incident"] = "incident"
    id: str
    notice_id: str
    state: Literal["open", "update", "resolved"]
    outcome: Literal["recovered", "new-normal"] | None = None
    scope: dict[str, str]
    time: str
    began: str
    count: int
    summary: str
    series: list[AffectedSeries]
    time_us: int
    began_us: int

    def to_json(self) -> str:
        """One line of JSON, without the fields that do not apply."""
        return self.model_dump_json(exclude_none=True)


def parse_notice(text: str | bytes) -> Notice:
    """Read back what ``to_json`` wrote."""
    return Notice.model_validate_json(text)
