"""Fourth step: which column is what, and how it writes its numbers or times."""
