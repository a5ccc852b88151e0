"""Regression whose coefficients are random walks (Durbin and Koopman, 2012, chapters 5 and 7)."""
