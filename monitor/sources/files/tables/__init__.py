"""Second step: from rows of cells to named columns."""
