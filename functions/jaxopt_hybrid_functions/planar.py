"""Well-known functions of two variables."""

import math

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxopt_hybrid_functions.elementary import cos, cospi, sin
from jaxopt_hybrid_functions.scalable import sphere

_LANGERMANN_CENTRES = np.array([[3, 5], [5, 2], [2, 1], [1, 4], [7, 9]])
_LANGERMANN_HEIGHTS = np.array([1, 2, 5, 2, 3])


def easom(x: Array) -> Array:
    """−cos x₁·cos x₂·exp(−‖x − π‖²)."""
    return -jnp.prod(cos(x)) * jnp.exp(-sphere(x - math.pi))


def eggholder(x: Array) -> Array:
    """−v·sin √|v + u/2| − u·sin √|u − v|, with u = x₁ and v = x₂ + 47."""
    u, v = x[0], x[1] + 47
    return -v * sin(jnp.sqrt(jnp.abs(v + u / 2))) - u * sin(jnp.sqrt(jnp.abs(u - v)))


def langermann(x: Array) -> Array:
    """Σ cⱼ·exp(−dⱼ/π)·cos πdⱼ, with dⱼ the squared distance to each of five centres."""
    d = jnp.sum((x[None] - _LANGERMANN_CENTRES.astype(x.dtype)) ** 2, axis=1)
    return jnp.sum(_LANGERMANN_HEIGHTS.astype(x.dtype) * jnp.exp(-d / math.pi) * cospi(d))


def shubert(x: Array) -> Array:
    """Πᵢ Σⱼ j·cos((j + 1)xᵢ + j), for j = 1 to 5."""
    j = np.arange(1, 6, dtype=x.dtype)[None]
    return jnp.prod(jnp.sum(j * cos((j + 1) * x[:, None] + j), axis=1))
