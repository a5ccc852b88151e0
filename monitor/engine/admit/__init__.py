"""First step: decide which rows are usable, and in what order."""
