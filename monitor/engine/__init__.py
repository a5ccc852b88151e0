"""Turns observations into events."""
