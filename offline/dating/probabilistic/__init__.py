"""A probability for each candidate date (DeJong, Liesenfeld and Richard, 2006)."""
