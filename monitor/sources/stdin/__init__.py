"""Messages from a pipe."""
