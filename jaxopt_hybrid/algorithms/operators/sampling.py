"""Random picks from a population."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxopt_hybrid.core.draws import uniform


def scrambled(draws: Array, x: Array) -> Array:
    """Return each coordinate from a member of its own, picked by that coordinate's uniform draw."""
    members = jnp.minimum((draws * len(x)).astype(jnp.int32), len(x) - 1)
    return jnp.take_along_axis(x, members, axis=0, mode="promise_in_bounds")


def subsets(key: Array, count: int, size: int, n: int) -> Array:
    """Return `count` masks of length n, each with `size` places chosen uniformly.

    Going along the places, each is taken with the chance (still needed)/(still left), which takes
    no sort.
    """

    def decide(needed: Array, draw: Array) -> tuple[Array, Array]:
        taken = draw < needed
        return needed - taken, taken

    draws = uniform(key, (n, count)) * jnp.arange(n, 0, -1, dtype=float)[:, None]
    return jax.lax.scan(decide, jnp.full(count, size, draws.dtype), draws)[1].T
