"""Whole-sample tests, break dating and regime models."""
