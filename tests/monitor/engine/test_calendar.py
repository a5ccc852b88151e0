"""Local time, holidays, proportional changes, and durations in place of counts."""

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from monitor.config.detection import Detection
from monitor.engine.baseline.forecast import month_bin
from offline.seasonal.calendar import SECOND, holiday_days, zone_offsets
from tests.support.playing import START, of_kind, play


def office(start, days, days_off=(), seed=0):
    """Berlin's office hours, every 15 minutes."""
    times = pd.date_range(start, periods=96 * days, freq="15min", tz="UTC")
    local = times.tz_convert("Europe/Berlin")
    is_off = (local.day_of_week >= 5) | local.strftime("%F").isin(days_off)
    is_open = (local.hour >= 8) & (local.hour < 18)
    values = np.random.default_rng(seed).poisson(30 + np.where(is_off, 40, 300) * is_open)
    return local, (times - pd.Timestamp(0, tz="UTC")).total_seconds().to_numpy(), values * 1.0


def late(events, row=96 * 15):
    return [event for event in of_kind(events, "break", "transient") if event.index > row]


@pytest.mark.parametrize("start", ["2025-03-03", "2025-09-29"])
@pytest.mark.parametrize("told", ["zone", "stamps", "nothing"])
def test_a_clock_change_is_no_event(start, told):
    local, seconds, values = office(start, 42)
    events = play(
        values,
        seconds=seconds,
        labels=[time.isoformat() for time in local] if told == "stamps" else None,
        model={"timezone": "Europe/Berlin"} if told == "zone" else {},
    )
    reasons = [event.reason for event in of_kind(events, "dismissed")]
    assert late(events) == []
    assert reasons.count("clock-change") == (told == "nothing")


@pytest.mark.parametrize("holidays", ["DE", ["2025-05-29", "2025-06-09"]])
def test_a_declared_holiday_is_no_event_but_an_outage_on_it_is(holidays):
    _, seconds, values = office("2025-05-05", 42, ["2025-05-29", "2025-06-09"])
    model = {"timezone": "Europe/Berlin", "holidays": holidays}
    assert late(play(values, seconds=seconds, model=model)) == []
    values[24 * 96 + 40 : 24 * 96 + 50] = 0
    (event,) = late(play(values, seconds=seconds, model=model))
    assert event.from_index == 24 * 96 + 40


def test_declared_holidays_raise_few_alarms():
    model, alarms = {"timezone": "Europe/Berlin", "holidays": "DE"}, 0
    for seed in range(10):
        _, seconds, values = office("2025-05-05", 28, ["2025-05-29"], seed)
        events = play(values, seconds=seconds, model=model)
        alarms += sum(event.index // 96 in (24, 25) for event in of_kind(events, "alarm"))
    assert alarms <= 2


def test_an_undeclared_holiday_is_one_transient_that_says_so():
    _, seconds, values = office("2025-05-05", 42, ["2025-05-29"])
    (event,) = late(play(values, seconds=seconds, model={"timezone": "Europe/Berlin"}))
    assert "day off" in event.summary
    assert (event.from_time, event.to_time) == ("2025-05-28T22:00:00Z", "2025-05-29T22:00:00Z")


@pytest.mark.parametrize("factor", [0.5, 0.7, 2.0])
def test_a_proportional_change_is_one_break_in_percent(factor):
    _, seconds, values = office("2025-05-05", 42)
    values[23 * 96 + 40 :] *= factor
    (event,) = late(play(values, seconds=seconds))
    assert (event.change.index, event.change.changed) == (23 * 96 + 40, ["level"])
    assert event.change.percent == pytest.approx(100 * (factor - 1), abs=5)
    assert f"({event.change.percent:+.0f}%)" in event.summary


@pytest.mark.parametrize(("step", "kinds"), [(15, ["transient"]), (3_600, ["break", "break"])])
def test_lasting_after_may_be_a_duration(step, kinds):
    rows = np.arange(3_000)
    values = np.random.default_rng(0).normal(size=3_000) + 10 * (abs(rows - 2_000) < 50)
    events = play(values, seconds=START + step * rows, lasting_after="1h")
    assert [event.kind for event in of_kind(events, "break", "transient")] == kinds


def test_a_zones_offsets_agree_with_pandas():
    times = pd.date_range("1995", "2035", freq="311min", tz="UTC")
    for zone in ("Australia/Lord_Howe", "America/Sao_Paulo", "Asia/Kolkata"):
        starts, offsets = zone_offsets(zone)
        expected = times.tz_convert(zone).tz_localize(None) - times.tz_localize(None)
        found = offsets[starts.searchsorted(times.as_unit("us").asi8, "right") - 1]
        assert (found == expected.total_seconds() * SECOND).all()


def test_the_bin_of_a_day_in_its_month():
    days = pd.date_range("1999-01-01", "2001-12-31")
    expected = np.where(days.is_month_end, 30, days.day - 1)
    assert [month_bin(day) for day in (days - pd.Timestamp(0)).days] == expected.tolist()


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ({"timezone": "Mars/Base"}, "IANA"),
        ({"holidays": "XX"}, "XX"),
        ({"holidays": "2025-13-01"}, "date"),
    ],
)
def test_an_unknown_calendar_is_refused(model, message):
    with pytest.raises(ValidationError, match=message):
        Detection(model=model)


@pytest.mark.parametrize("region", ["DE-Augsburg", "de-augsburg"])
def test_a_region_that_has_a_name_and_no_code(region):
    peace_festival = holiday_days(["2025-08-08"])[0]
    assert peace_festival in holiday_days([region])
    assert peace_festival not in holiday_days(["DE-BY"])
