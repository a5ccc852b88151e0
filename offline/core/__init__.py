"""What every method shares: inputs, the sample, results, errors and tables."""
