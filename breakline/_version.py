"""The installed version, in a module of its own because reading it is slow."""

from importlib.metadata import version

__version__ = version("breakline")
