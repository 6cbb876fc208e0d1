"""Systems of equations from the literature, for equations.py. Each runs in NumPy and in JAX.

Most are in Moré, Garbow and Hillstrom (1981), "Testing unconstrained optimization software", or in
chapter 14 of Floudas and others (1999), "Handbook of test problems in local and global
optimization".
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np


class Case(NamedTuple):
    f: Callable[[Any, Any], Any]
    bounds: Any
    dim: int
    roots: int | None
    """How many lie in the box, where that is known."""


CASES: dict[str, Case] = {}


def case(bounds: Any, dim: int, roots: int | None) -> Callable[[Any], Any]:
    return lambda f: CASES.setdefault(f.__name__, Case(f, bounds, dim, roots))


# Badly scaled


@case((0, 10), 2, roots=2)
def powell_badly_scaled(x, xp):
    return [1e4 * x[0] * x[1] - 1, xp.exp(-x[0]) + xp.exp(-x[1]) - 1.0001]


@case((0, 2e6), 2, roots=1)
def brown_badly_scaled(x, xp):
    return [x[0] - 1e6, x[1] - 2e-6, x[0] * x[1] - 2]


@case([(5.49e-6, 4.553), (2.196e-3, 18.21)], 2, roots=1)
def bullard_biegler(x, xp):
    return [1e4 * x[0] * x[1] - 1, xp.exp(-x[0]) + xp.exp(-x[1]) - 1.001]


@case((1e-4, 100), 5, roots=1)
def propane_combustion(x, xp):
    a, b, c, d, e = x
    r5, r6, r7 = 0.193, 0.002597 / 40**0.5, 0.003448 / 40**0.5
    r8, r9, r10 = 0.00001799 / 40, 0.0002155 / 40**0.5, 0.00003846 / 40
    shared = a + b * c**2 + r8 * b + r7 * b * c + r9 * b * d
    return [
        a * b + a - 3 * e,
        2 * a * b + shared - 10 * e + 2 * r10 * b**2,
        2 * b * c**2 + 2 * r5 * c**2 - 8 * e + r6 * c + r7 * b * c,
        r9 * b * d + 2 * d**2 - 40 * e,
        a * b + shared + r10 * b**2 + d**2 + r5 * c**2 + r6 * c - 1,
    ]


# Singular at a root


@case((-5, 5), 4, roots=1)
def powell_singular(x, xp):
    a, b, c, d = x
    return [a + 10 * b, 5**0.5 * (c - d), (b - 2 * c) ** 2, 10**0.5 * (a - d) ** 2]


@case((-2, 3), 2, roots=1)
def griewank_osborne(x, xp):
    return [29 / 16 * x[0] ** 3 - 2 * x[0] * x[1], x[1] - x[0] ** 2]


@case((-5, 5), 2, roots=2)
def decker_kelley(x, xp):
    return [x[0] + x[1] ** 2, 1.5 * x[0] * x[1] + x[1] ** 2 + x[1] ** 3]


# Valleys and local minima of the norm


@case((-10, 10), 2, roots=1)
def rosenbrock(x, xp):
    return [10 * (x[1] - x[0] ** 2), 1 - x[0]]


@case((-20, 20), 2, roots=1)
def freudenstein_roth(x, xp):
    a, b = x
    return [-13 + a + ((5 - b) * b - 2) * b, -29 + a + ((b + 1) * b - 14) * b]


@case((-10, 10), 3, roots=1)
def helical_valley(x, xp):
    turn = xp.arctan2(x[1], x[0]) / (2 * np.pi)
    return [10 * (x[2] - 10 * turn), 10 * (xp.sqrt(x[0] ** 2 + x[1] ** 2) - 1), x[2]]


@case((-4.5, 4.5), 2, roots=1)
def beale(x, xp):
    return [y - x[0] * (1 - x[1] ** i) for i, y in enumerate((1.5, 2.25, 2.625), 1)]


@case((-2, 2), 5, roots=2)
def brown_almost_linear(x, xp):
    return xp.append(x[:-1] + x.sum() - 6, x.prod() - 1)


@case((-2, 2), 10, roots=None)
def broyden_tridiagonal(x, xp):
    padded = xp.pad(x, 1)
    return (3 - 2 * x) * x - padded[:-2] - 2 * padded[2:] + 1


@case((-2, 2), 10, roots=1)
def boundary_value(x, xp):
    padded, t = xp.pad(x, 1), np.arange(1, 11) / 11
    return 2 * x - padded[:-2] - padded[2:] + (x + t + 1) ** 3 / (2 * 11**2)


@case((-3, 3), 10, roots=None)
def trigonometric(x, xp):
    return 10 - xp.cos(x).sum() + np.arange(1, 11) * (1 - xp.cos(x)) - xp.sin(x)


# Many roots


@case((-5, 5), 2, roots=9)
def himmelblau_stationary(x, xp):
    a, b = x
    return [
        4 * a**3 + 4 * a * b + 2 * b**2 - 42 * a - 14,
        4 * b**3 + 2 * a**2 + 4 * a * b - 26 * b - 22,
    ]


@case([(0.25, 1), (1.5, 2 * np.pi)], 2, roots=2)
def ferraris_tronconi(x, xp):
    a, b = x
    return [
        0.5 * xp.sin(a * b) - 0.25 * b / np.pi - 0.5 * a,
        (1 - 0.25 / np.pi) * (xp.exp(2 * a) - np.e) + np.e * b / np.pi - 2 * np.e * a,
    ]


@case((0, 1), 2, roots=7)
def stirred_reactors(x, xp):
    first, second = 0.04 * xp.exp(10 * x / (1 + x / 100))
    return [(2.2 / 3 - x[0]) * first - x[0], x[0] - 3 * x[1] + (2.2 - 2 * x[0] - 3 * x[1]) * second]


@case((-10, 10), 2, roots=13)
def effati_nazemi(x, xp):
    cos, sin = xp.cos(2 * x), xp.sin(2 * x)
    return [cos[0] - cos[1] - 0.4, 2 * (x[1] - x[0]) + sin[1] - sin[0] - 1.2]


@case((0, 2 * np.pi), 2, roots=13)
def merlet(x, xp):
    first, second = xp.sin(x[0]) * xp.cos(x[1]), xp.cos(x[0]) * xp.sin(x[1])
    return [-first - 2 * second, -second - 2 * first]


@case((-1, 1), 8, roots=16)
def robot_kinematics(x, xp):
    a, b, c, d, _, f, g, h = x
    arm = [
        4.731e-3 * a * c - 0.3578 * b * c - 0.1238 * a + g - 1.637e-3 * b - 0.9338 * d - 0.3571,
        0.2238 * a * c + 0.7623 * b * c + 0.2638 * a - g - 0.07745 * b - 0.6734 * d - 0.6022,
        f * h + 0.3578 * a + 4.731e-3 * b,
        -0.7623 * a + 0.2238 * b + 0.3461,
    ]
    return xp.concatenate([xp.asarray(arm), x[::2] ** 2 + x[1::2] ** 2 - 1])


@case((0, 1), 4, roots=24)
def chebyquad(x, xp):
    z = 2 * x - 1
    terms = z, 2 * z**2 - 1 + 1 / 3, 4 * z**3 - 3 * z, 8 * z**4 - 8 * z**2 + 1 + 1 / 15
    return [term.mean() for term in terms]
