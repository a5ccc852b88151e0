"""The detectors' formulas as compiled loops, one module each."""
