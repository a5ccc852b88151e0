"""Trains the trees that score rows for pages, and measures the pager. The daemon needs none of it."""
