"""Compiling, least squares, robust scale, autoregression and long-run variance: each once."""
