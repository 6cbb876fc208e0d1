"""Test functions as pure formulas in ``jax.numpy``. Each takes one point.

Their boxes, optima and suites are in ``jaxopt_hybrid.problems``.
"""
