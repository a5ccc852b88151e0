"""Reads times, and writes them back as they were spelt."""
