"""Made-up series whose incidents are known."""
