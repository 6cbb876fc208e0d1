"""Costly work that few rows of a batch need, done for those rows alone under ``vmap``."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

_CHUNKS = 256
_LEAST_CHUNK = 8


def fill_in(needed: Array, work: Callable[[Any], Array], given: Any, otherwise: Array) -> Array:
    """Return ``work(given)`` if `needed`, else `otherwise`. `work` closes over no traced value."""

    @jax.custom_batching.custom_vmap
    def choose(needed: Array, given: Any, otherwise: Array) -> Array:
        return jax.lax.cond(needed, lambda: work(given), lambda: otherwise)

    @choose.def_vmap
    def by_chunks(size: int, batched: Any, needed: Array, given: Any, results: Array) -> Any:
        needed = jnp.broadcast_to(needed, size)
        results = results if batched[2] else jnp.broadcast_to(results, (size, *results.shape))
        if not size:
            return results, True
        chunk = min(size, max(_LEAST_CHUNK, size // _CHUNKS))

        def one(row: Array) -> Array:
            return work(jax.tree.map(lambda a, b: a[row] if b else a, given, batched[1]))

        def some() -> Array:
            first = jnp.argmax(needed)
            queue = jnp.flatnonzero(needed, size=size + chunk, fill_value=first)

            def fill(number: Array, results: Array) -> Array:
                rows = jax.lax.dynamic_slice_in_dim(queue, number * chunk, chunk)
                return results.at[rows].set(jax.vmap(one)(rows))

            return jax.lax.fori_loop(0, -(-needed.sum() // chunk), fill, results)

        return jax.lax.cond(needed.any(), some, lambda: results), True

    return choose(needed, given, otherwise)
