"""The state of every series, in memory and as it is stored."""
