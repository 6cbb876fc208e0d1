"""Control flow that stays real under ``vmap``.

A condition that differs between runs makes ``vmap`` compute both branches for all of them. A value
that all runs of the batch share does not. A run's result must never depend on such a value: use it
only to skip work that no run needs.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import Array

Tree = TypeVar("Tree")


@jax.custom_batching.custom_vmap
def largest(value: Array) -> Array:
    """Return the largest `value` among the runs of the batch; for booleans, whether any holds."""
    return value


@largest.def_vmap
def _reduce(size: int, batched: Any, value: Array) -> tuple[Array, bool]:
    return largest(jnp.max(value, axis=0)), False


def once(value: Tree) -> Tree:
    """Return `value`, computed once. XLA would repeat it, draws and all, for each of its uses."""
    return jax.lax.optimization_barrier(value)


def select(condition: Array, chosen: Tree, otherwise: Tree) -> Tree:
    """Choose between two pytrees by a scalar condition."""
    return jax.tree.map(lambda a, b: a if a is b else jnp.where(condition, a, b), chosen, otherwise)


def when(condition: Array, update: Callable[[Tree], Tree], value: Tree) -> Tree:
    """Return ``update(value)`` if `condition` holds, else `value`; free if it holds in no run."""
    return jax.lax.cond(
        largest(condition), lambda: select(condition, update(value), value), lambda: value
    )
