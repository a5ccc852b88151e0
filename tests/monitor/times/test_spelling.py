import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.times.instants import EARLIEST, LATEST
from monitor.times.parsing import parse_iso_times, parse_time
from monitor.times.spelling import spell_like

PAIRS = [
    ("2014-02-25 07:15:00", "2014-02-24 23:10:00"),
    ("2026-03-01T12:00:00Z", "2026-02-28T00:00:00Z"),
    ("2026-03-01T12:00:00.250+05:30", "2026-03-01T00:00:00.000+05:30"),
    ("2026-03-01T12:00:00.123456789-0800", "2026-03-01T23:00:00.500000000-0800"),
    ("2026-03-01T12:00:00", "2026-03-01T12:00:00.123456"),
    ("2026/03/01 12:00", "2026/03/01 12:05"),
    ("20260301T120000Z", "20260301T120500Z"),
    ("2026-03-01", "1899-12-31"),
    ("1984-03", "1983-12"),
    ("1984Q1", "1983Q4"),
    ("1984:1", "1983:4"),
    ("1899", "1898"),
    (1_700_000_000, "1699999940"),
    (1_700_000_000_000, "1699999940500"),
    (1_700_000_000_000_000_000, "1699999940500000000"),
    (1_700_000_000.25, "1700000001.0"),
    (None, "2026-03-01T12:00:00Z"),
    ("3 Feb 2024", "2024-02-04T00:00:00Z"),
]


@pytest.mark.parametrize(("example", "other"), PAIRS)
def test_another_time_comes_back_as_it_was_spelt(example, other):
    assert spell_like(example, parse_time(other)) == other


@given(
    st.sampled_from([example for example, _ in PAIRS if not str(example)[:5].isdecimal()]),
    st.integers(0, 4 * 10**15),
)
def test_no_example_loses_part_of_the_instant(example, time_us):
    assert parse_time(spell_like(example, time_us)) == time_us


@given(st.integers(EARLIEST // 10**6, LATEST // 10**6 - 1), st.integers(0, 10**9 - 1))
def test_the_three_ways_to_parse_agree(seconds, nanoseconds):
    iso = f"{spell_like(None, seconds * 10**6)[:-1]}.{nanoseconds:09}Z"
    expected = seconds * 10**6 + (nanoseconds + 500) // 1000
    assert parse_iso_times([iso])[0] == parse_time(iso) == expected
    assert parse_time(iso.replace("Z", " UTC")) == expected


@given(st.text() | st.text("0123456789-/:. TZQW+apm") | st.floats() | st.integers())
def test_anything_is_an_instant_in_the_calendar_or_none(spelt):
    time_us = parse_time(spelt, date_order="dmy")
    assert time_us is None or EARLIEST <= time_us <= LATEST
    assert spell_like(spelt, 0)
