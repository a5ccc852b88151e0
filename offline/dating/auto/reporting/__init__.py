"""Last step: the dates, the regimes and the reasons, in the user's terms."""
