"""Models of the expected output, fitted to evaluations: they predict, and choose no points."""
