"""Last step: re-estimate, and give each alarm its verdict."""
