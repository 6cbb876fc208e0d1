"""What the differential evolutions share: choosing partners, crossover and repair."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxopt_hybrid.core.box import Box
from jaxopt_hybrid.core.draws import below, uniform
from jaxopt_hybrid.core.ledger import feasible_limit


def other(key: Array, n: Array | int, *taken: Array) -> Array:
    """Draw indices uniformly below `n`, each unlike its entry in every array of `taken`.

    Those entries must differ from each other. The draw steps over them in rising order.
    """
    rising: list[Array] = []
    for index in taken:
        for place, lower in enumerate(rising):
            rising[place], index = jnp.minimum(lower, index), jnp.maximum(lower, index)
        rising.append(index)
    drawn = below(key, taken[0].shape, n - len(taken))
    for index in rising:
        drawn += drawn >= index
    return drawn


def crossing(key: Array, chance: Array | float, shape: tuple[int, int]) -> Array:
    """Return where binomial crossover takes the mutant: by `chance`, and once a row for sure."""
    each, once = jax.random.split(key)
    n, dim = shape
    sure = below(once, (n, 1), dim) == jnp.arange(dim, dtype=jnp.int32)
    return sure | (uniform(each, shape) < jnp.reshape(chance, (-1, 1)))


def midway(trial: Array, parent: Array, box: Box) -> Array:
    """Move each coordinate that is outside the box halfway from its parent to that bound."""
    bound = jnp.where(trial > box.upper, box.upper, box.lower)
    return jnp.where(box.outside(trial), 0.5 * bound + 0.5 * parent, trial)


def gains(parent: Array, trial: Array) -> Array:
    """Return the weight of each trial in a success history: its gain in fitness, if finite.

    The fitness of an infeasible parent is on a scale of its own, and would drown every other gain.
    So a generation in which one improves weighs its successes equally.
    """
    gain = jnp.where((trial < parent) & (parent - trial < jnp.inf), parent - trial, 0)
    infeasible = jnp.any((gain > 0) & (parent > feasible_limit(parent.dtype)))
    return jnp.where(infeasible, jnp.sign(gain), gain / jnp.where(gain > 0, gain.max(), 1))


def lehmer(values: Array, weights: Array, otherwise: float) -> Array:
    """Return Σw·s² / Σw·s for the `values` s, or `otherwise` where the divisor is 0."""
    total = jnp.sum(weights * values)
    return jnp.where(total > 0, jnp.sum(weights * values**2) / total, otherwise)
