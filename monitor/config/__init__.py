"""Settings, one module a section of the config file."""
