"""The functions of Yao, Liu and Lin (1999), "Evolutionary programming made faster".

Those that other suites share are in `scalable`. A name that ends in ``_as_run`` is a mistyped form
that produced published tables.
"""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxopt_hybrid_functions.elementary import cos, sinpi
from jaxopt_hybrid_functions.scalable import positions, sphere

_GRID = np.arange(-32.0, 33, 16)
_FOXHOLES = np.stack([np.tile(_GRID, 5), np.repeat(_GRID, 5)], axis=1)

_KOWALIK_A = np.array([1957, 1947, 1735, 1600, 844, 627, 456, 342, 323, 235, 246]) / 1e4
_KOWALIK_B = 1 / np.array([0.25, 0.5, 1, 2, 4, 6, 8, 10, 12, 14, 16])

_HARTMAN_C = np.array([1, 1.2, 3, 3.2])
_HARTMAN_3_A = np.array([[3, 10, 30], [0.1, 10, 35], [3, 10, 30], [0.1, 10, 35]])
_HARTMAN_3_P = np.array(
    [
        [0.3689, 0.1170, 0.2673],
        [0.4699, 0.4387, 0.7470],
        [0.1091, 0.8732, 0.5547],
        [0.03815, 0.5743, 0.8828],
    ]
)
_HARTMAN_6_A = np.array(
    [
        [10, 3, 17, 3.5, 1.7, 8],
        [0.05, 10, 17, 0.1, 8, 14],
        [3, 3.5, 1.7, 10, 17, 8],
        [17, 8, 0.05, 10, 0.1, 14],
    ]
)
# In units of 1e-4.
_HARTMAN_6_P = np.array(
    [
        [1312, 1696, 5569, 124, 8283, 5886],
        [2329, 4135, 8307, 3736, 1004, 9991],
        [2348, 1451, 3522, 2883, 3047, 6650],
        [4047, 8828, 8732, 5743, 1091, 381],
    ]
)

_SHEKEL_A = np.array(
    [
        [4, 1, 8, 6, 3, 2, 5, 8, 6, 7],
        [4, 1, 8, 6, 7, 9, 5, 1, 2, 3.6],
        [4, 1, 8, 6, 3, 2, 3, 8, 6, 7],
        [4, 1, 8, 6, 7, 9, 3, 1, 2, 3.6],
    ]
).T
_SHEKEL_C = np.array([0.1, 0.2, 0.2, 0.4, 0.4, 0.6, 0.3, 0.7, 0.5, 0.5])


def _mistyped(table: np.ndarray, index: int | tuple[int, int], value: float) -> np.ndarray:
    table = table.copy()
    table[index] = value
    return table


def schwefel_222(x: Array) -> Array:
    """Σ |xᵢ| + Π |xᵢ|: Schwefel's problem 2.22."""
    return jnp.sum(jnp.abs(x)) + jnp.prod(jnp.abs(x))


def schwefel_222_as_run(x: Array) -> Array:
    """Σ xᵢ² + Π |xᵢ|, as Kar et al. (2020) ran it."""
    return sphere(x) + jnp.prod(jnp.abs(x))


def schwefel_12(x: Array) -> Array:
    """Σᵢ (x₁ + … + xᵢ)²: Schwefel's problem 1.2."""
    return sphere(jnp.cumsum(x))


def schwefel_221(x: Array) -> Array:
    """max |xᵢ|: Schwefel's problem 2.21."""
    return jnp.max(jnp.abs(x))


def step(x: Array) -> Array:
    """Σ ⌊xᵢ + 1/2⌋²."""
    return sphere(jnp.floor(x + 0.5))


def quartic(x: Array) -> Array:
    """Σ i·xᵢ⁴."""
    return jnp.sum(positions(x) * x**4)


def noisy_quartic(x: Array, key: Array) -> Array:
    """Σ i·xᵢ⁴, plus a uniform draw from [0, 1)."""
    return quartic(x) + jax.random.uniform(key, dtype=x.dtype)


def noisy_quartic_as_run(x: Array, key: Array) -> Array:
    """1 + 2 + … + ⌊d·x₁⁴⌋, plus the noise: a misplaced bracket in COA's and HCCMGA's programs."""
    last = jnp.floor(x.size * x[0] ** 4)
    return last * (last + 1) / 2 + jax.random.uniform(key, dtype=x.dtype)


def _penalty(x: Array, edge: float) -> Array:
    return 100 * jnp.sum(jnp.maximum(jnp.abs(x) - edge, 0) ** 4)


def penalized_1(x: Array) -> Array:
    """π/d·(10·sin² πy₁ + Σ (yᵢ − 1)²(1 + 10·sin² πyᵢ₊₁) + (y_d − 1)²) + 100·Σ (|xᵢ| − 10)₊⁴.

    Here yᵢ = 1 + (xᵢ + 1)/4.
    """
    y = 1 + (x + 1) / 4
    chain = jnp.sum((y[:-1] - 1) ** 2 * (1 + 10 * sinpi(y[1:]) ** 2))
    ends = 10 * sinpi(y[0]) ** 2 + (y[-1] - 1) ** 2
    return math.pi / x.size * (chain + ends) + _penalty(x, 10)


def _penalized_2(x: Array, squared: Array) -> Array:
    chain = jnp.sum((squared - 1) ** 2 * (1 + sinpi(3 * x[1:]) ** 2))
    ends = sinpi(3 * x[0]) ** 2 + (x[-1] - 1) ** 2 * (1 + sinpi(2 * x[-1]) ** 2)
    return 0.1 * (chain + ends) + _penalty(x, 5)


def penalized_2(x: Array) -> Array:
    """(sin² 3πx₁ + Σ (xᵢ − 1)²(1 + sin² 3πxᵢ₊₁) + (x_d − 1)²(1 + sin² 2πx_d))/10 + a penalty.

    The penalty is 100·Σ (|xᵢ| − 5)₊⁴.
    """
    return _penalized_2(x, x[:-1])


def penalized_2_as_run(x: Array) -> Array:
    """`penalized_2` with (xᵢ₊₁ − 1)² in its sum, as Kar et al. (2020) ran it."""
    return _penalized_2(x, x[1:])


def foxholes(x: Array) -> Array:
    """1/(1/500 + Σⱼ 1/(j + Σᵢ (xᵢ − aⱼᵢ)⁶)): Shekel's 25 foxholes, in two variables."""
    depths = np.arange(1, 26, dtype=x.dtype)
    distances = jnp.sum((x[None] - _FOXHOLES.astype(x.dtype)) ** 6, axis=1)
    return 1 / (1 / 500 + jnp.sum(1 / (depths + distances)))


def _kowalik(x: Array, a: np.ndarray) -> Array:
    a, b = a.astype(x.dtype), _KOWALIK_B.astype(x.dtype)
    return sphere(a - x[0] * (b * b + b * x[1]) / (b * b + b * x[2] + x[3]))


def kowalik(x: Array) -> Array:
    """Σ (aᵢ − x₁(bᵢ² + bᵢx₂)/(bᵢ² + bᵢx₃ + x₄))²: a fit to eleven measurements. It has poles."""
    return _kowalik(x, _KOWALIK_A)


def kowalik_as_run(x: Array) -> Array:
    """`kowalik` with a₉ = 0.0342, as Kar et al. (2020) ran it."""
    return _kowalik(x, _mistyped(_KOWALIK_A, 8, 0.0342))


def six_hump_camel(x: Array) -> Array:
    """4x₁² − 2.1x₁⁴ + x₁⁶/3 + x₁x₂ − 4x₂² + 4x₂⁴."""
    u, v = x
    return 4 * u**2 - 2.1 * u**4 + u**6 / 3 + u * v - 4 * v**2 + 4 * v**4


def branin(x: Array) -> Array:
    """(x₂ − 5.1x₁²/4π² + 5x₁/π − 6)² + 10(1 − 1/8π)·cos x₁ + 10."""
    u, v = x
    valley = v - 5.1 / (4 * math.pi**2) * u**2 + 5 / math.pi * u - 6
    return valley**2 + 10 * (1 - 1 / (8 * math.pi)) * cos(u) + 10


def goldstein_price(x: Array) -> Array:
    """Goldstein and Price's polynomial of degree eight, in two variables."""
    u, v = x
    first = 19 - 14 * u + 3 * u**2 - 14 * v + 6 * u * v + 3 * v**2
    second = 18 - 32 * u + 12 * u**2 + 48 * v - 36 * u * v + 27 * v**2
    return (1 + (u + v + 1) ** 2 * first) * (30 + (2 * u - 3 * v) ** 2 * second)


def _hartman(x: Array, a: np.ndarray, p: np.ndarray) -> Array:
    a, p, c = (table.astype(x.dtype) for table in (a, p, _HARTMAN_C))
    return -jnp.sum(c * jnp.exp(-jnp.sum(a * (x[None] - p) ** 2, axis=1)))


def hartman_3(x: Array) -> Array:
    """−Σᵢ cᵢ·exp(−Σⱼ aᵢⱼ(xⱼ − pᵢⱼ)²): four wells in three variables."""
    return _hartman(x, _HARTMAN_3_A, _HARTMAN_3_P)


def hartman_3_as_run(x: Array) -> Array:
    """`hartman_3` with a₄₃ = 30, as Kar et al. (2020) ran it."""
    return _hartman(x, _mistyped(_HARTMAN_3_A, (3, 2), 30), _HARTMAN_3_P)


def hartman_6(x: Array) -> Array:
    """−Σᵢ cᵢ·exp(−Σⱼ aᵢⱼ(xⱼ − pᵢⱼ)²): four wells in six variables."""
    return _hartman(x, _HARTMAN_6_A, _HARTMAN_6_P / 1e4)


def hartman_6_matlab(x: Array) -> Array:
    """`hartman_6` with p₃₂ = 0.1415, as in the MATLAB file that many papers share."""
    return _hartman(x, _HARTMAN_6_A, _mistyped(_HARTMAN_6_P, (2, 1), 1415) / 1e4)


def hartman_6_as_run(x: Array) -> Array:
    """`hartman_6_matlab` with every p cut to three decimals, as Kar et al. (2020) ran it."""
    return _hartman(x, _HARTMAN_6_A, _mistyped(_HARTMAN_6_P, (2, 1), 1415) // 10 / 1e3)


def _shekel(x: Array, wells: int) -> Array:
    a, c = (table[:wells].astype(x.dtype) for table in (_SHEKEL_A, _SHEKEL_C))
    return -jnp.sum(1 / (jnp.sum((x[None] - a) ** 2, axis=1) + c))


def shekel_5(x: Array) -> Array:
    """−Σ 1/(‖x − aᵢ‖² + cᵢ): five wells in four variables."""
    return _shekel(x, 5)


def shekel_7(x: Array) -> Array:
    """`shekel_5` with seven wells."""
    return _shekel(x, 7)


def shekel_10(x: Array) -> Array:
    """`shekel_5` with ten wells."""
    return _shekel(x, 10)
