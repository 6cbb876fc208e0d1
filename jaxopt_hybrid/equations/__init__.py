"""Systems of equations in a box: one root, every root, and derivatives of a root."""
