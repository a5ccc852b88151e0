"""Plays a table of series, one to a column, through ``breakline.replay``."""

from pathlib import Path

import pandas as pd

import breakline

DATA = Path(__file__).resolve().parents[3] / "shared" / "data"
START, STEP = 1_704_067_200, 300


def notices(table, **settings):
    """Rows are five minutes apart, from a Monday's midnight."""
    frame = pd.DataFrame(table)
    frame.index = pd.to_datetime(START + STEP * pd.RangeIndex(len(frame)), unit="s")
    return breakline.replay(frame, **settings).notices


def pages(table, **settings):
    return [notice for notice in notices(table, **settings) if notice.state == "open"]


def row_of(notice):
    return (notice.time_us // 1_000_000 - START) // STEP
