"""Settings, one module a section of the config file.

The docstring under each key is its entry in docs/configuration.md, which ``make docs`` writes.
"""
