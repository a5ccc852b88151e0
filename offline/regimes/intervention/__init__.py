"""The effect of an event at a known time, over ARIMA noise (Box and Tiao, 1975)."""
