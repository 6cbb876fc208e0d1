"""HHO, ALO, EO and BOA on the MSSO paper's systems: 20 members, 50 iterations and 30 runs."""

import pytest

import jaxopt_hybrid as jh

LABELS = ["P1", "P2", "P3", "P4_as_run", "P6", "P7_as_run", "P8"]
# The published mean norms. None is one that an independent program does not reproduce either.
# P5 is left out, since a few trapped runs decide its mean.
PUBLISHED = {
    "hho": [0.0023, 0.039, 0.14, 0.052, 0.38, 4.4e-5, 0.19],
    "alo": [6e-7, None, 0.12, 0.042, 0.16, 3e-6, 3.0],
    "eo": [9e-5, 3e-5, 0.060, 0.016, 0.037, 2e-6, 0.015],
    "boa": [0.040, 0.20, 0.12, 0.064, 0.36, None, 0.14],
}


@pytest.mark.slow
@pytest.mark.parametrize(("name", "factor"), [("hho", 5), ("alo", 10), ("eo", 10), ("boa", 10)])
def test_means_are_near_the_published_ones(name, factor):
    means = {f"msso/{k}": mean for k, mean in zip(LABELS, PUBLISHED[name], strict=True) if mean}
    frame = jh.study([name], [*map(jh.problem, means)], runs=30, iterations=50).to_frame()
    ratios = {k: frame.fun[frame.problem == k].mean() / mean for k, mean in means.items()}
    assert not {k: ratio for k, ratio in ratios.items() if not 1 / factor < ratio < factor}
