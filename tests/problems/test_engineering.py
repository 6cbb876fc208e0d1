"""The design problems, against published points and SciPy's SLSQP."""

import jax
import numpy as np
import pytest
from scipy.optimize import minimize

import jaxopt_hybrid as jh
from jaxopt_hybrid_functions import engineering as designs

NAMES = [name for name in jh.problem_names() if name.startswith("engineering/")]


def constraints(name):
    return getattr(designs, f"{name.removesuffix('_continuous')}_constraints")


def test_the_suite_is_in_the_papers_order():
    labels = ["spring", "gear_train", "welded_beam", "pressure_vessel", "helical_spring"]
    assert [p.name for p in jh.suite("engineering")] == [f"engineering/{k}" for k in labels]


@pytest.mark.parametrize("name", NAMES)
def test_the_best_known_point_is_feasible_and_has_the_best_known_value(name):
    p = jh.problem(name)
    assert ((p.optimum_x >= p.lower) & (p.optimum_x <= p.upper)).all()
    assert p.violation(p.optimum_x) == 0
    assert p(p.optimum_x) == pytest.approx(p.optimum, rel=1e-11, abs=1e-30)


@pytest.mark.parametrize(
    ("name", "slack"),
    [
        ("spring", [0, 0, -4.053785, -0.727729]),
        ("welded_beam", [0, 0, 0, -0.686597, -0.080730, -0.942161, 0]),
        ("pressure_vessel", [0, -0.035881, 0, -0.264014]),
        ("helical_spring", [0, -0.534166, -0.326602, -0.596048, -0.189173, -0.910714, 0]),
    ],
)
def test_each_constraint_at_the_optimum(x64, name, slack):
    point = jh.problem(f"engineering/{name}").optimum_x
    np.testing.assert_allclose(constraints(name)(point), slack, atol=1e-6)


@pytest.mark.parametrize(
    ("name", "point", "value", "violation"),
    [
        ("spring", (0.05, 0.25, 2), 2.5e-3, 0.930),
        ("welded_beam", (0.1, 0.1, 0.1, 0.1), 0.007888, 106882),
        ("pressure_vessel_continuous", (0, 0, 82.7991, 10.6423), 0, 2.388),
        ("helical_spring", (0.508, 1.27, 15), 13.74738, 1.180),
    ],
)
def test_the_papers_solutions_are_infeasible_minima_of_the_bare_box(name, point, value, violation):
    p = jh.problem(f"engineering/{name}")
    bare = jh.problem(f"engineering/{name.removesuffix('_continuous')}_as_run")
    assert [p(point), bare(point), bare.optimum] == pytest.approx([value] * 3, rel=1e-4)
    assert p.violation(point) == pytest.approx(violation, rel=1e-3)
    assert bare.violation(point) == 0


def test_discrete_variables_are_rounded():
    gears = jh.problem("engineering/gear_train")
    assert gears([60, 12, 43.2837, 60]) == pytest.approx((1 / 6.931 - 12 * 43 / 3600) ** 2)
    assert jh.problem("engineering/gear_train_as_run")([60, 12, 43.2837, 60]) < 1e-12
    for name, nudge in [("pressure_vessel", [0.03, -0.03, 0, 0]), ("helical_spring", [0, 0, 0.4])]:
        p = jh.problem(f"engineering/{name}")
        assert p(p.optimum_x + nudge) == p(p.optimum_x)


def test_no_gears_beat_the_best_known():
    products = np.unique(np.outer(np.arange(12, 61), np.arange(12, 61)))
    least = ((1 / 6.931 - products[:, None] / products) ** 2).min()
    assert jh.problem("engineering/gear_train").optimum == pytest.approx(least, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    "name", ["spring", "welded_beam", "pressure_vessel_continuous", "helical_spring"]
)
def test_slsqp_finds_the_best_known_value_and_none_lower(x64, name):
    p = jh.problem(f"engineering/{name}")
    scale, g = p.optimum_x, jax.jit(constraints(name))
    ends = [
        minimize(
            lambda z: p.f(z * scale) / p.optimum,
            start,
            method="SLSQP",
            bounds=np.transpose([p.lower, p.upper] / scale),
            constraints={"type": "ineq", "fun": lambda z: -np.asarray(g(z * scale))},
            options={"ftol": 1e-12},
        )
        for start in np.random.default_rng(0).uniform(0.8, 1.0, (4, p.dim))
    ]
    feasible = [end.fun for end in ends if g(end.x * scale).max() < 1e-8]
    assert min(feasible) == pytest.approx(1, abs=1e-6)


def test_a_spring_whose_wire_fills_its_coil_is_infeasible():
    assert jh.problem("engineering/spring").violation([0.5, 0.5, 5]) == np.inf


def test_a_design_has_one_size_and_no_shift():
    with pytest.raises(ValueError, match="3 variables"):
        jh.problem("engineering/spring", dim=5)
    with pytest.raises(ValueError, match="cannot be shifted"):
        jh.problem("engineering/spring", shift=1)
