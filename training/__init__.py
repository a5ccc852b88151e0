"""Trains the trees that score rows for pages, and measures them. The daemon needs none of it."""
