"""Tests of whether a regression's parameters stay the same over a finished sample."""
