"""The engine for Python programs: ``breakline.Monitor`` and ``breakline.replay``."""
