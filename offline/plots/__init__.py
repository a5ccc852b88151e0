"""Pictures of results. Figures are built without pyplot, so they need no display."""
