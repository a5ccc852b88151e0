"""Files for people: a self-contained HTML page, or a plot, of a command's result."""
