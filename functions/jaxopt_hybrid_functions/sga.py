"""The functions that only Aivaliotis-Apostolopoulos and Loukidis (2022) use, as they ran them."""

import math

import jax.numpy as jnp
from jax import Array

from jaxopt_hybrid_functions import classic
from jaxopt_hybrid_functions.elementary import cos
from jaxopt_hybrid_functions.scalable import positions, sphere

ACKLEY_EDGE = 32.768
ACKLEY_DEPTH = math.exp(2 * math.pi * ACKLEY_EDGE)


def griewank_as_run(x: Array) -> Array:
    """Griewank's function with 1.4 in place of 1/4000."""
    return 1.4 * sphere(x) + (1 - jnp.prod(cos(x * positions(x) ** -0.5)))


def ackley_as_run(x: Array) -> Array:
    """Ackley's function without its cosine: a slope down to −2.6e89 in a corner. It needs float64.

    The exponent is measured from that corner, so that the value there is exact.
    """
    funnel = 20 * (1 - jnp.exp(-0.2 * jnp.sqrt(jnp.mean(x * x))))
    return funnel + math.e - ACKLEY_DEPTH * jnp.exp(2 * math.pi * jnp.mean(x - ACKLEY_EDGE))


def hartman_6_as_run(x: Array) -> Array:
    """Hartman's function of six variables with p₂₂ = 0.4235 and p₃₂ = 0.1415."""
    centres = classic._HARTMAN_6_P / 1e4
    centres[1:3, 1] = 0.4235, 0.1415
    return classic._hartman(x, classic._HARTMAN_6_A, centres)


def _notch(gap: Array, first: Array, second: Array) -> Array:
    """Return 100 − 1/(|t| + 0.01), where t is the gap less a penalty for two constraints."""
    t = gap - 1000 * (jnp.maximum(first, 0) ** 2 + jnp.maximum(second, 0) ** 2)
    return 100 - 1 / (jnp.abs(t) + 0.01)


def penalized_norm(x: Array) -> Array:
    """A notch where Σ xᵢ², plus a penalty for two quadratic constraints, is 11.68."""
    u, v, w = x
    first = 4 * (u - 0.5) ** 2 + 2 * (v - 0.2) ** 2 + w**2 + 0.1 * u * v + 0.2 * v * w - 16
    return _notch(11.68 - sphere(x), first, 2 - 2 * u**2 - v**2 + 2 * w**2)


def penalized_distance(x: Array) -> Array:
    """A notch where the squared distance to (2, 1), less a penalty, is 1.3777."""
    u, v = x
    return _notch((u - 2) ** 2 + (v - 1) ** 2 - 1.3777, u - 2 * v + 1, u**2 / 4 + v**2 - 1)
