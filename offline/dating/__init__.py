"""The dating methods. Each has a function ``estimate(sample, **options)``."""
