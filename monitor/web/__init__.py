"""The HTTP server: metrics, probes, the dashboard and its API."""
