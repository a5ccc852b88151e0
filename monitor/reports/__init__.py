"""Files for people: a self-contained HTML page, or a plot, of ``date`` or ``replay``."""
