"""Models of how a series changed: coefficient paths, Markov switching and interventions."""
