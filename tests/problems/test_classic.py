import numpy as np
import pytest

import jaxopt_hybrid as jh

LABELS = [name.partition("/")[2] for name in jh.problem_names() if name.startswith("classic/")]
# Values at the point of `probe`, from an independent implementation.
AWAY = {
    "F1": 99180,
    "F2": 2.13956393137e17,
    "F3": 67376,
    "F4": 98,
    "F5": 453343222.64,
    "F6": 99180,
    "F6s": 99197.5,
    "F8": 201.357950197,
    "F9": 553.427798349,
    "F10": 21.2494660754,
    "F11": 893.619999997,
    "F12": 1184478879.16,
    "F13": 2146456681.5,
    "F14": 22.2498366178,
    "F15": 27765.5752706,
    "F16": 108.921526333,
    "F17": 53.4253839862,
    "F18_as_run": 1462984.25598,
    "F19": -0.0152481046759,
    "F20": -1.41149622484,
    "F21": -0.212453713697,
    "F22": -0.321763190912,
    "F23": -0.361024804271,
}


def classic(label, dim=None, **options):
    return jh.problem(f"classic/{label}", dim, **options)


def probe(p):
    return p.lower + (p.upper - p.lower) * (0.37 * np.arange(1, p.dim + 1) % 1)


def test_the_suite_is_in_the_papers_order_and_dim_changes_only_the_scalable():
    problems = jh.suite("classic", dim=5)
    assert [p.name for p in problems] == [f"classic/F{i}" for i in range(1, 24)]
    assert [p.dim for p in problems] == [5] * 13 + [2, 4, 2, 2, 2, 3, 6, 4, 4, 4]


@pytest.mark.parametrize("label", AWAY)
def test_value_away_from_the_optimum(label):
    p = classic(label)
    assert p(probe(p)) == pytest.approx(AWAY[label], rel=1e-9)


@pytest.mark.parametrize("label", [label for label in LABELS if not label.startswith("F7")])
def test_value_at_the_optimum(label):
    p = classic(label)
    assert ((p.lower <= p.optimum_x) & (p.optimum_x <= p.upper)).all()
    assert p(p.optimum_x) == pytest.approx(p.optimum, rel=2e-14, abs=1e-30)


@pytest.mark.parametrize(
    ("label", "published"),
    [
        ("F8", -12569.4866181730),
        ("F15_as_run", 3.237525e-4),
        ("F19_as_run", -3.879428),
        ("F19_wrong_box", -0.300479),
        ("F20_as_run", -3.322568),
        ("F20_matlab", -3.32199517158424),
    ],
)
def test_optimum_is_the_known_one(label, published):
    assert classic(label).optimum == pytest.approx(published, rel=5e-7)


@pytest.mark.parametrize(
    ("label", "x", "value"),
    [
        ("F2", [0.5, -3, 2], 5.5 + 3),
        ("F2_as_run", [0.5, -3, 2], 13.25 + 3),
        ("F6", [-0.5, 0.49, -2.6], 9),
        # Inside the penalty's edge, where it does not drown the sines. y = (1.5, 1.25, 2).
        ("F12", [1, 0, 3], np.pi / 3 * (10 + 0.25 * 6 + 0.0625 + 1)),
        ("F13", [0.5, 3, 0.25], 0.1 * (1 + 0.25 + 4 * 1.5 + 0.5625 * 2)),
        ("F13_as_run", [0.5, 3, 0.25], 0.1 * (1 + 4 + 0.5625 * 1.5 + 0.5625 * 2)),
    ],
)
def test_values_worked_by_hand(label, x, value):
    assert classic(label, 3)(x) == pytest.approx(value, rel=1e-14)


def test_noise_is_uniform_and_new_at_each_evaluation():
    p = classic("F7")
    noise = p(np.tile(probe(p), (2000, 1))) - 265.706358618
    np.testing.assert_allclose(np.sort(noise), np.linspace(0, 1, 2000), atol=0.04)
    assert len(set(noise)) == 2000


def test_the_mistyped_quartic_sees_only_the_first_variable():
    x = np.ones((2, 30))
    x[:, 0] = 0.42, 0.6
    assert np.floor(classic("F7_as_run")(x)).tolist() == [0, 1 + 2 + 3]


def test_noise_follows_the_run_and_survives_a_shift():
    p = classic("F7", 2, shift=1)
    assert 0 <= p(p.optimum_x) < 1
    pinned = jh.Problem(classic("F7").f, (0, 0), dim=2, noisy=True)
    first, again = (jh.minimize(pinned, algorithm="pso", runs=3, max_evals=100) for _ in range(2))
    np.testing.assert_array_equal(first.run_fun, again.run_fun)
    assert len(set(first.run_fun)) == 3


@pytest.mark.parametrize("label", ["F8", "F15", "F17", "F19_wrong_box", "F23"])
def test_a_shift_keeps_the_optimum_and_nothing_falls_below_it(label):
    p = classic(label, 2 if label == "F8" else None, shift=3)
    x = np.random.default_rng(0).uniform(p.lower, p.upper, (5000, p.dim))
    x[0] = p.optimum_x
    values = p(x)
    assert values[0] == pytest.approx(classic(label, p.dim).optimum, rel=1e-13)
    assert values.argmin() == 0


def test_a_fixed_dimension_is_not_negotiable():
    with pytest.raises(ValueError, match="classic/F20 has 6 variables"):
        classic("F20", 30)
