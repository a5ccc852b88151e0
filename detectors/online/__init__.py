"""One series' path from an observation to an alarm. ``watching`` is where to start reading."""
