"""Monitors that fit a stable history, then hold a running sum against a widening boundary."""
