"""Populations that shrink inside arrays of a fixed size. The members are the first rows."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
from jax import Array

from jaxopt_hybrid.core.across import largest
from jaxopt_hybrid.core.ledger import Ledger

Carry = TypeVar("Carry")

FINAL_SIZE = 4


def scheduled_size(size: int, ledger: Ledger) -> Array:
    """Return a size that falls linearly over the budget, before rounding."""
    return size + (FINAL_SIZE - size) * ledger.progress


def leading(size: int, members: Array) -> Array:
    """Return which of `size` rows are members."""
    return jnp.arange(size, dtype=jnp.int32) < members


class Rows(NamedTuple):
    """Consecutive rows of a population, with a key of their own."""

    key: Array
    start: Array
    wanted: Array
    """Which of them are members that no earlier rows covered."""

    @property
    def numbers(self) -> Array:
        """Their indices."""
        return self.start + jnp.arange(len(self.wanted), dtype=jnp.int32)

    def of(self, array: Array) -> Array:
        """Return these rows of an array."""
        return jax.lax.dynamic_slice_in_dim(array, self.start, len(self.wanted))

    def put(self, array: Array, values: Array, mask: Array | bool = True) -> Array:
        """Return the array with `values` in the wanted rows where `mask` holds."""
        mask = (self.wanted & mask).reshape(-1, *[1] * (array.ndim - 1))
        values = jnp.where(mask, values, self.of(array))
        return jax.lax.dynamic_update_slice_in_dim(array, values, self.start, 0)


def over_members(
    visit: Callable[[Rows, Carry, Ledger], tuple[Carry, Ledger]],
    key: Array,
    size: int,
    members: Array,
    carry: Carry,
    ledger: Ledger,
) -> tuple[Carry, Ledger]:
    """Visit the members a few rows at a time, so that dead rows cost next to nothing.

    A GPU, and an objective that is called from Python, get all rows at once: the first has lanes
    to spare, and the second never sees a dead row.
    """
    whole = jax.default_backend() != "cpu" or not ledger.objective.menu.formulas
    height = size if whole or size <= 32 else min(max(16, size // 16 // 8 * 8), 128)

    def one(turn: Array, loop: tuple[Carry, Ledger]) -> tuple[Carry, Ledger]:
        start = jnp.minimum(turn * height, size - height)
        numbers = start + jnp.arange(height, dtype=jnp.int32)
        wanted = (numbers >= turn * height) & (numbers < members)
        return visit(Rows(jax.random.fold_in(key, turn), start, wanted), *loop)

    if height == size:
        return one(jnp.int32(0), (carry, ledger))
    turns = (largest(members) + height - 1) // height
    return jax.lax.fori_loop(jnp.int32(0), turns, one, (carry, ledger))
