"""The one rule by which every published figure is judged."""

from typing import Any

import numpy as np

AGREES, BETTER, WORSE = "agrees", "ours better", "ours worse"
IMPOSSIBLE, OTHER, QUOTED, NOT_RUN = "impossible", "measures something else", "quoted", "not run"
JUDGED = (AGREES, BETTER, WORSE)

REPEATS = 2000
ZERO = 1e-12
_CHANCE = 0.01

RULE = (
    f"From our runs we simulate the paper's experiment {REPEATS:,} times, with its count of runs, "
    "and compute the figure each time. The published figure agrees if, allowing for its rounding, "
    f"it lies in the middle {1 - _CHANCE:.0%} of those values. Otherwise ours is better or worse. "
    f"Errors below {ZERO:g}, times the optimum's size if that is above 1, count as zero. "
    "A p-value is better when it is smaller. Few runs make the range wide, and agreement weak."
)


def _tail(ordered: np.ndarray) -> float:
    """Return the scale of an exponential tail past the first value, from the gaps near it.

    Gap i of such a tail, times i, is exponential with that scale. The median of those ignores one
    jump between two clusters, such as solved and failed runs.
    """
    gaps = np.abs(np.diff(ordered[: max(3, len(ordered) // 3) + 1]))
    return float(np.median(gaps * np.arange(1, len(gaps) + 1)) / np.log(2)) if gaps.size else 0.0


def simulate(logs: np.ndarray, runs: int, rng: np.random.Generator) -> np.ndarray:
    """Return `REPEATS` rows of `runs` further values from the source of `logs`.

    This is the smoothed Bayesian bootstrap: m values cut the line into m + 1 gaps, whose chances
    are drawn anew for each row, which allows for our own sampling error. A value is uniform in its
    gap, and exponential in the two open ones. A plain bootstrap could never beat our best run.
    """
    ordered = np.sort(logs)
    m = len(ordered)
    edges = np.sort(rng.random((REPEATS, m)), axis=1)
    gap = np.array([np.searchsorted(row, rng.random(runs)) for row in edges])
    inside = np.interp(gap - rng.random(gap.shape), np.arange(m), ordered)
    reach = np.where(gap == 0, -_tail(ordered), 0) + np.where(gap == m, _tail(ordered[::-1]), 0)
    return inside + reach * rng.exponential(size=gap.shape)


def plausible(simulated: np.ndarray) -> tuple[float, float]:
    """Return the ends of the middle of the simulated values."""
    low, high = np.quantile(simulated, [_CHANCE / 2, 1 - _CHANCE / 2], method="nearest")
    return float(low), float(high)


def judge(published: tuple[Any, Any], ours: tuple[Any, Any], higher_is_better: bool = False) -> str:
    """Return the verdict, given the range of the printed figure and our plausible range."""
    if published[0] <= ours[1] and ours[0] <= published[1]:
        return AGREES
    return BETTER if (ours[1] < published[0]) != higher_is_better else WORSE
