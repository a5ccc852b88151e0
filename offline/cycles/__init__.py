"""Finds and fits cycles of any shape. It serves the daemon and is not a public interface."""
