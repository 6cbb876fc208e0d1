"""The eleven functions of the HSSOGA paper, against plain statements of their formulas."""

import numpy as np
import pytest
from numpy import cos, e, exp, pi, sin, sqrt
from scipy.optimize import rosen

import jaxopt_hybrid as jh

D = 30
i = np.arange(1, D + 1)
# The formula, its box and its lowest value.
FUNCTIONS = {
    "F1": (lambda x: sum(x**2), (-100, 100), 0),
    "F2": (lambda x: sum(i * x**2), (-100, 100), 0),
    "F3": (lambda x: x @ x + (i @ x / 2) ** 2 + (i @ x / 2) ** 4, (-5, 10), 0),
    "F4": (rosen, (-30, 30), 0),
    "F5": (lambda x: sum((x + 0.5) ** 2), (-100, 100), 0),
    "F6": (lambda x: x @ x / 4000 - np.prod(cos(x / sqrt(i))) + 1, (-600, 600), 0),
    "F7": (
        lambda x: 20 + e - 20 * exp(-0.2 * sqrt(x @ x / D)) - exp(sum(cos(2 * pi * x)) / D),
        (-32, 32),
        0,
    ),
    "F8": (lambda x: 10 * D + sum(x**2 - 10 * cos(2 * pi * x)), (-5.12, 5.12), 0),
    "F9": (lambda x: 418.9829 * D - x @ sin(sqrt(abs(x))), (-500, 500), 3.8183e-4),
    "F10": (lambda x: -sin(x) @ sin(i * x**2 / pi) ** 20, (-pi, pi), -29.63088385),
    "F11": (lambda x: x[0] ** 2 + x[1] ** 2 + 50 * sin(x[0] ** 2), (-5, 5), -45.29761135),
}


@pytest.mark.parametrize("label", FUNCTIONS)
def test_a_function_at_near_and_far_from_its_optimum(label):
    (formula, box, optimum), p = FUNCTIONS[label], jh.problem(f"hssoga/{label}")
    assert np.c_[p.lower, p.upper].tolist() == [list(box)] * D
    assert p.optimum == pytest.approx(optimum, abs=1e-8)
    # Near the optimum, small terms such as Griewank's product still count.
    shares = np.geomspace(1e-4, 1, 20)[:, None]
    far = np.random.default_rng(0).uniform(*box, (20, D))
    x = np.vstack([p.optimum_x, p.optimum_x + shares * (far - p.optimum_x)])
    values = p(x)
    np.testing.assert_allclose(values, [formula(row) for row in x], rtol=1e-11, atol=1e-11)
    assert values[0] == pytest.approx(p.optimum, abs=1e-11)
    assert values.argmin() == 0


@pytest.mark.parametrize(("dim", "published"), [(2, -1.8013), (5, -4.687658), (10, -9.66015)])
def test_michalewicz_optimum_at_other_sizes(dim, published):
    assert jh.problem("michalewicz", dim).optimum == pytest.approx(published, abs=5e-6)


def test_the_standard_egg_crate():
    assert jh.problem("egg_crate")([1, -2]) == pytest.approx(5 + 25 * (sin(1) ** 2 + sin(2) ** 2))
