"""First step: from a file's bytes to rows of cells."""
