"""The thirty functions of CEC 2017, as its official code computes them.

Awad, Ali, Suganthan, Liang and Qu (2016), "Problem definitions and evaluation criteria for the CEC
2017 special session and competition on single objective real-parameter numerical optimization".
Published results come from the code, so we follow it wherever it departs from that report.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxopt_hybrid_functions import cec2017_bases as b

Base = Callable[..., Array]

# The code's F8 is F5 with other data: its rounding step has no effect.
_SIMPLE: dict[int, Base] = {
    1: b.cigar,
    2: b.powers,
    3: b.zakharov,
    4: b.rosenbrock,
    5: b.rastrigin,
    6: b.schaffer7,
    7: b.lunacek,
    8: b.rastrigin,
    9: b.levy,
    10: b.schwefel,
}

# The groups of variables in order, each with its size in tenths of the dimension.
_HYBRIDS: dict[int, dict[Base, int]] = {
    11: {b.zakharov: 2, b.rosenbrock: 4, b.rastrigin: 4},
    12: {b.elliptic: 3, b.schwefel: 3, b.cigar: 4},
    13: {b.cigar: 3, b.rosenbrock: 3, b.lunacek: 4},  # type: ignore[dict-item]
    14: {b.elliptic: 2, b.ackley: 2, b.schaffer7: 2, b.rastrigin: 4},
    15: {b.cigar: 2, b.hgbat: 2, b.rastrigin: 3, b.rosenbrock: 3},
    16: {b.schaffer6: 2, b.hgbat: 2, b.rosenbrock: 3, b.schwefel: 3},
    17: {b.katsuura: 1, b.ackley: 2, b.griewank_rosenbrock: 2, b.schwefel: 2, b.rastrigin: 3},
    18: {b.elliptic: 2, b.ackley: 2, b.rastrigin: 2, b.hgbat: 2, b.discus: 2},
    19: {b.cigar: 2, b.rastrigin: 2, b.griewank_rosenbrock: 2, b.weierstrass: 2, b.schaffer6: 2},
    20: {b.hgbat: 1, b.katsuura: 1, b.ackley: 2, b.rastrigin: 2, b.schwefel: 2, b.schaffer7: 2},
}

# The components, each a base function or a hybrid's number, with its height λ and its width σ.
_COMPOSITIONS: dict[int, dict[Base | int, tuple[float, float]]] = {
    21: {b.rosenbrock: (1, 10), b.elliptic: (1e-6, 20), b.rastrigin: (1, 30)},
    22: {b.rastrigin: (1, 10), b.griewank: (10, 20), b.schwefel: (1, 30)},
    23: {b.rosenbrock: (1, 10), b.ackley: (10, 20), b.schwefel: (1, 30), b.rastrigin: (1, 40)},
    24: {b.ackley: (10, 10), b.elliptic: (1e-6, 20), b.griewank: (10, 30), b.rastrigin: (1, 40)},
    25: {
        b.rastrigin: (10, 10),
        b.happycat: (1, 20),
        b.ackley: (10, 30),
        b.discus: (1e-6, 40),
        b.rosenbrock: (1, 50),
    },
    26: {
        b.schaffer6: (5e-4, 10),
        b.schwefel: (1, 20),
        b.griewank: (10, 20),
        b.rosenbrock: (1, 30),
        b.rastrigin: (10, 40),
    },
    27: {
        b.hgbat: (10, 10),
        b.rastrigin: (10, 20),
        b.schwefel: (2.5, 30),
        b.cigar: (1e-26, 40),
        b.elliptic: (1e-6, 50),
        b.schaffer6: (5e-4, 60),
    },
    28: {
        b.ackley: (10, 10),
        b.griewank: (10, 20),
        b.discus: (1e-6, 30),
        b.rosenbrock: (1, 40),
        b.happycat: (1, 50),
        b.schaffer6: (5e-4, 60),
    },
    29: {15: (1, 10), 16: (1, 30), 17: (1, 50)},
    30: {15: (1, 10), 18: (1, 30), 19: (1, 50)},
}


class _Components(NamedTuple):
    """A composition as data, a row a component. Rows that pad it have the kind −1."""

    kind: Any
    shift: Any
    matrix: Any
    height: Any
    width: Any


def components(number: int) -> int:
    """Return how many shifts and matrices a function takes."""
    return len(_COMPOSITIONS[number]) if number in _COMPOSITIONS else 1


def formula(number: int, shifts: np.ndarray, matrices: np.ndarray) -> tuple[Base, tuple[Any, ...]]:
    """Return F`number` as a function f and its data, for calls of ``f(x, *data)``.

    F21 to F28 are one function with different data, and so are F29 and F30. A study of the suite
    therefore compiles each of their base functions once.

    Args:
        number: From 1 to 30, as in the official code.
        shifts: Of shape (components, dim).
        matrices: Of shape (components, dim, dim). For F11 to F20, F29 and F30, their rows must
            already be in the order of the shuffle.
    """
    bias = 100.0 * number
    if number not in _COMPOSITIONS:
        return partial(_single, _SIMPLE.get(number, number)), (shifts[0], matrices[0], bias)
    family = [_COMPOSITIONS[k] for k in (range(21, 29) if number <= 28 else (29, 30))]
    kinds = tuple(dict.fromkeys(kind for member in family for kind in member))
    own = _COMPOSITIONS[number]
    padding = max(map(len, family)) - len(own)

    def padded(rows: Any, fill: int) -> np.ndarray:
        rows = np.asarray(rows)
        return np.concatenate([rows, np.full((padding, *rows.shape[1:]), fill, rows.dtype)])

    heights, widths = padded(np.array(list(own.values()), float), 1).T
    index = padded(np.array([kinds.index(kind) for kind in own], np.int32), -1)
    table = _Components(index, padded(shifts, 0), padded(matrices, 0), heights, widths)
    return partial(_composition, kinds), (table, bias)


@partial(jax.jit, static_argnums=0)
def _value(kind: Base | int, y: Array, shift: Array) -> Array:
    """Return a base function, or the hybrid of that number, at a rotated point."""
    if not isinstance(kind, int):
        return kind(y)
    total, start = jnp.zeros((), y.dtype), 0
    for base, tenths in _HYBRIDS[kind].items():
        n = tenths * y.size // 10
        group, start = y[start : start + n], start + n
        # For these two the code reads from the start of a whole vector, not from the group's.
        if base is b.schaffer7:
            total += base(y[:n])
        elif base is b.lunacek:
            total += base(group, shift[:n])
        else:
            total += base(group)
    return total


@partial(jax.jit, static_argnums=0)
def _single(kind: Base | int, x: Array, shift: Array, matrix: Array, bias: Array) -> Array:
    if kind is b.schaffer7:  # the code rotates the point, and then reads the unrotated one
        return b.schaffer7(x - shift) + bias
    if kind is b.lunacek:
        return b.lunacek(x - shift, shift, matrix) + bias
    return _value(kind, b.rotate(matrix, x - shift), shift) + bias


@partial(jax.jit, static_argnums=0)
def _composition(kinds: tuple[Base | int, ...], x: Array, table: _Components, bias: Array) -> Array:
    def measure(row: _Components) -> tuple[Array, Array]:
        v = x - row.shift
        branches = [partial(_value, kind) for kind in kinds]
        value = jax.lax.switch(row.kind, branches, b.rotate(row.matrix, v), row.shift)
        square = jnp.maximum(jnp.sum(v * v), jnp.finfo(x.dtype).tiny)
        weight = jnp.exp(square * (-0.5 / (x.size * row.width**2))) / jnp.sqrt(square)
        return row.height * value, weight

    def skip(row: _Components) -> tuple[Array, Array]:
        return jnp.zeros((), x.dtype), jnp.zeros((), x.dtype)

    values, weights = jax.lax.map(lambda row: jax.lax.cond(row.kind < 0, skip, measure, row), table)
    # Far outside the box all weights underflow, and the code makes them equal.
    weights = jnp.where(jnp.sum(weights) > 0, weights, table.kind >= 0)
    levels = 100 * np.arange(len(values), dtype=x.dtype)
    return jnp.sum(weights / jnp.sum(weights) * (values + levels)) + bias
