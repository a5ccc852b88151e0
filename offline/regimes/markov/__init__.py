"""Markov switching: regimes that come and go (Hamilton, 1989; Filardo, 1994)."""
