import jax
import numpy as np
import pytest
from numpy import cos, exp, pi, sin, sqrt

import jaxopt_hybrid as jh

pytestmark = pytest.mark.usefixtures("x64")
HARTMAN_A = [
    [10, 3, 17, 3.5, 1.7, 8],
    [0.05, 10, 17, 0.1, 8, 14],
    [3, 3.5, 1.7, 10, 17, 8],
    [17, 8, 0.05, 10, 0.1, 14],
]
HARTMAN_P = [
    [0.1312, 0.1696, 0.5569, 0.0124, 0.8283, 0.5886],
    [0.2329, 0.4235, 0.8307, 0.3736, 0.1004, 0.9991],
    [0.2348, 0.1415, 0.3522, 0.2883, 0.3047, 0.6650],
    [0.4047, 0.8828, 0.8732, 0.5743, 0.1091, 0.0381],
]


def evaluate(p, points):
    return np.asarray(jax.jit(jax.vmap(lambda x: p.f(x, *p.args)))(points))


def griewank(x, factor=1 / 4000):
    return 1 + factor * x @ x - cos(x / sqrt(np.arange(1, 31))).prod()


def ackley(x, wave=cos):
    return 20 + np.e - 20 * exp(-0.2 * sqrt(x @ x / 30)) - exp(wave(2 * pi * x).mean())


def de_jong(x):
    holes = [(16 * (j % 5) - 32, 16 * (j // 5) - 32) for j in range(25)]
    return 1 / (0.002 + sum(1 / (j + 1 + ((x - a) ** 6).sum()) for j, a in enumerate(holes)))


def notch(t, a, b):
    return 100 - 1 / (abs(t - 1000 * (max(a, 0) ** 2 + max(b, 0) ** 2)) + 0.01)


def f7(x):
    a, b, c = x
    g = 4 * (a - 0.5) ** 2 + 2 * (b - 0.2) ** 2 + c * c + 0.1 * a * b + 0.2 * b * c - 16
    return notch(11.68 - x @ x, g, 2 - 2 * a * a - b * b + 2 * c * c)


def f8(x):
    a, b = x
    return notch(-1.3777 + (a - 2) ** 2 + (b - 1) ** 2, a - 2 * b + 1, a * a / 4 + b * b - 1)


def langermann(x):
    d = ((x - [(3, 5), (5, 2), (2, 1), (1, 4), (7, 9)]) ** 2).sum(axis=1)
    return exp(-d / pi) * cos(pi * d) @ [1, 2, 5, 2, 3]


def eggholder(x):
    a, b = x
    return -(b + 47) * sin(sqrt(abs(b + a / 2 + 47))) - a * sin(sqrt(abs(a - b - 47)))


# The dimension, the upper bound, the minimum and the formula.
SET_A = {
    "F1": (30, 100, 0, lambda x: (100 * (x[1:] - x[:-1] ** 2) ** 2 + (x[:-1] - 1) ** 2).sum()),
    "F2": (30, 600, 0, griewank),
    "F3": (30, 10, 0, lambda x: 300 + (x * x - 10 * cos(2 * pi * x)).sum()),
    "F4": (30, 32.768, 0, ackley),
    "F5": (2, 65.536, 0.99800383779445, de_jong),
    "F6": (
        6,
        1,
        -3.32149203515049,
        lambda x: -exp(-((x - HARTMAN_P) ** 2 * HARTMAN_A).sum(axis=1)) @ [1, 1.2, 3, 3.2],
    ),
    "F7": (3, 50, 0, f7),
    "F8": (2, 50, 0, f8),
    "F9": (30, 100, 0, lambda x: x @ x),
    "F10": (2, 10, -4.15580929184779, langermann),
    "F11": (2, 512, -959.640662720851, eggholder),
    "F12": (2, 100, -1, lambda x: -cos(x).prod() * exp(-((x - pi) ** 2).sum())),
    "F13": (
        2,
        10,
        -186.730908831024,
        lambda x: sum(j * cos((j + 1) * x + j) for j in range(1, 6)).prod(),
    ),
    "F14": (20, 500, 2.5455132e-4, lambda x: 418.9829 * 20 - x @ sin(sqrt(abs(x)))),
    "F2_as_run": (30, 600, 0, lambda x: griewank(x, 1.4)),
    "F4_as_run": (30, 32.768, -2.604766065836206e89, lambda x: ackley(x, lambda t: t)),
}


@pytest.mark.parametrize("label", SET_A)
def test_the_formula_the_box_and_the_minimum(label):
    dim, upper, minimum, formula = SET_A[label]
    p, rng = jh.problem(f"sga/{label}"), np.random.default_rng(0)
    assert p.upper.tolist() == [upper] * dim
    assert p.lower.tolist() == [0 if label in ("F6", "F10") else -upper] * dim
    assert p.optimum == pytest.approx(minimum, rel=1e-12, abs=1e-11)
    near = p.optimum_x + rng.normal(size=(200, dim)) * np.logspace(-4, 0.5, 200)[:, None]
    anywhere = rng.uniform(p.lower, p.upper, (200, dim))
    points = np.vstack([p.optimum_x, near.clip(p.lower, p.upper), anywhere])
    values = evaluate(p, points)
    np.testing.assert_allclose(values, [formula(x) for x in points], rtol=1e-11, atol=1e-9)
    assert values[0] == pytest.approx(p.optimum, rel=1e-14, abs=1e-9)
    assert values.min() >= p.optimum - 1e-9


def test_the_suite_is_in_the_papers_order_and_dim_leaves_fixed_sizes_alone():
    suite = jh.suite("sga", dim=5, shift=1)
    assert [p.name for p in suite] == [f"sga/F{k} (shift 1)" for k in range(1, 15)]
    assert [p.dim for p in suite] == [5, 5, 5, 5, 2, 6, 3, 2, 5, 2, 2, 2, 2, 5]


@pytest.mark.parametrize("name", ["easom", "eggholder", "langermann", "shubert"])
def test_no_point_of_a_grid_is_below_a_shifted_minimum(name):
    p = jh.problem(name, shift=2)
    grid = np.stack(np.meshgrid(*np.linspace(p.lower, p.upper, 200).T), axis=-1).reshape(-1, 2)
    values = evaluate(p, np.vstack([p.optimum_x, grid]))
    assert values.argmin() == 0
    assert values[0] == pytest.approx(p.optimum, rel=1e-13)
