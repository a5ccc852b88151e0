"""What a series would do next: forecasts, the effect of an event, and the newest rows."""
