"""The limit distributions behind p-values and intervals: closed forms and simulated tables."""
