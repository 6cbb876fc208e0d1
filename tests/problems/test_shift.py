import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jaxopt_hybrid as jh

NAMES = [p.name for p in jh.suite("hssoga")]


@pytest.mark.parametrize("name", NAMES)
def test_the_optimum_moves_within_the_same_box_and_keeps_its_value(name):
    plain, moved = jh.problem(name, 2), jh.problem(name, 2, shift=5)
    np.testing.assert_array_equal([moved.lower, moved.upper], [plain.lower, plain.upper])
    assert moved.optimum == plain.optimum
    assert (moved.optimum_x != plain.optimum_x).all()
    assert moved.optimum_x[0] != moved.optimum_x[1]
    around = np.array([[0, 0], [0.01, -0.02], [-0.3, 0.2]])
    values = moved(moved.optimum_x + around)
    assert values[0] == pytest.approx(plain.optimum, abs=1e-12)
    np.testing.assert_allclose(values, plain(plain.optimum_x + around), rtol=1e-9, atol=1e-12)


@given(st.sampled_from(NAMES), st.integers(2, 40), st.integers(0, 2**64))
def test_the_optimum_stays_clear_of_the_walls(name, dim, seed):
    p = jh.problem(name, dim, shift=seed)
    share = (p.optimum_x - p.lower) / (p.upper - p.lower)
    assert ((share >= 0.1) & (share <= 0.9)).all()


@pytest.mark.parametrize("name", ["schwefel", "michalewicz", "egg_crate_as_run"])
@given(seed=st.integers(0, 1000))
def test_no_point_of_the_box_falls_below_the_optimum(name, seed):
    """These are sums over variables, so lines through the optimum would show a lower point."""
    p = jh.problem(name, 2, shift=seed)
    line = np.linspace(p.lower, p.upper, 2001)
    x = np.concatenate([np.where(axis, line, p.optimum_x) for axis in np.eye(2, dtype=bool)])
    assert p(x).min() >= p.optimum - 1e-12


def test_the_seed_decides_the_place_and_shows_in_the_name():
    first, again, other = (jh.problem("sphere", shift=seed) for seed in (0, 0, 1))
    np.testing.assert_array_equal(first.optimum_x, again.optimum_x)
    assert (first.optimum_x != other.optimum_x).all()
    assert first.name == "sphere (shift 0)"
