"""What ``breakline run`` does, whatever its source."""
