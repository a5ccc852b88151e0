"""First step: take cycles and spikes out of the series, and measure its noise."""
