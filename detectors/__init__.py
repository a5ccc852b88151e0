"""Incremental statistics that watch a stream for a structural break."""
