"""Scores each row for pages: its moves, their features, and the trees that weigh them."""
