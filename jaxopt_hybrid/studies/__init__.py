"""Studies: a grid of algorithms and problems, and its results."""
