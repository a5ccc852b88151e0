"""Second step: cut the series into regimes by penalised likelihood."""
