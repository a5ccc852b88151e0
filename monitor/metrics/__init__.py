"""What the daemon knows about itself, and its Prometheus form."""
