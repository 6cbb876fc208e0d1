"""Bringing points back into the box by a random draw."""

import jax.numpy as jnp
from jax import Array

from jaxopt_hybrid.core.box import Box


def confine(key: Array, x: Array, box: Box, wall: str) -> Array:
    """Return rows inside the box: "redraw" draws a stray coordinate anew, and "clip" clips it."""
    if wall == "redraw":
        return jnp.where(box.outside(x), box.sample(key, len(x)), x)
    return box.clip(x)
