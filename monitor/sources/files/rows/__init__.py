"""Last step: rows converted to numbers, and an account of those that could not be."""
