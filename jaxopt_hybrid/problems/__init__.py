"""The catalogue: formulas bound to their boxes, optima and suites."""
