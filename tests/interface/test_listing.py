"""Nothing that was released goes missing."""

import sys

import pytest

from tests.interface.listing import broken, listed, present


@pytest.fixture(scope="module")
def offered():
    return present()


def test_every_listed_entry_is_still_offered(offered):
    promised = listed()
    if sys.platform != "linux":  # the process metrics come from /proc
        promised = {each for each in promised if not each.startswith("metric breakline_process_")}
    lost = broken(promised, offered)
    assert not lost, "programs may rely on these:\n" + "\n".join(lost)


@pytest.mark.parametrize(
    "entry",
    [
        "export offline.date",
        "attribute Break.first_after",
        "signature Dating.to_dict()",
        "signature Monitor.finish()",
        "option date[bai-perron] trim",
        "flag replay --json",
        "config kafka.group",
        "event break .break.interval.level: number",
        "json date[auto] .breaks[].index: number",
        "route GET /api/v1/series?limit",
        "metric breakline_statistic_ratio{series}",
    ],
)
def test_a_lost_entry_is_reported(offered, entry):
    assert entry in broken(listed(), offered - {entry})


def test_additions_pass_and_a_change_of_type_does_not():
    promised = {"json a .b", "json a .c: number"}
    assert broken(promised, {"json a .b[].d: string", "json a .c: number", "flag a --new"}) == []
    assert broken(promised, {"json a .bb", "json a .c: string"}) == sorted(promised)


@pytest.mark.parametrize(
    ("old", "new", "is_kept"),
    [
        ("(y, x=...)", "(y, x=..., z=..., *, level=...)", True),
        ("(y, *, model)", "(y, model=...)", True),
        ("(y, *, a=..., b=...)", "(y, *, b=..., a=..., **options)", True),
        ("(file, /)", "(path, /)", True),
        ("(y, x=...)", "(y)", False),
        ("(y, x=...)", "(y, x)", False),
        ("(y, x=...)", "(y, z=..., x=...)", False),
        ("(y, x=...)", "(y, *, x=...)", False),
        ("(y)", "(values)", False),
        ("(y)", "(y, /)", False),
        ("(y)", "(y, *, model)", False),
        ("(y, *, lags=...)", "(y, *, order=...)", False),
        ("(y, **options)", "(y)", False),
    ],
)
def test_a_signature_must_take_every_old_call(old, new, is_kept):
    assert (broken({f"signature f{old}"}, {f"signature f{new}"}) == []) == is_kept
