"""From a false-alarm rate to each detector's threshold."""
