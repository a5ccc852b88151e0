"""Third step: adapters that turn a table of another shape into one with a time on each row."""
