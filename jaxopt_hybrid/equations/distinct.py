"""Telling roots apart: the same root twice, two close roots, or two points of a curve of roots."""

import numpy as np

from jaxopt_hybrid.equations.descent import Limits, Style
from jaxopt_hybrid.equations.search import Points, Search
from jaxopt_hybrid.equations.system import scale_at
from jaxopt_hybrid.equations.verdict import short_step

_CLOSE = 0.01
_SAMPLES = np.linspace(-1, 1, 23)
_DEGREE = 8
_CORRECTIONS = 3
_ABOVE_NOISE = 10
_CURVE_STEPS = (0.01, 0.003)


def _scales(search: Search, x: np.ndarray) -> np.ndarray:
    return scale_at(x, search.equations.box, np)


def _distances(search: Search, x: np.ndarray, others: np.ndarray) -> np.ndarray:
    scale = _scales(search, x)
    return (abs(others / 2 - x / 2) / np.where(scale > 0, scale / 2, 1)).max(axis=-1)


def _equalized(search: Search, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the Jacobians at rows of points in scaled variables and unit rows, and the units."""
    jacobians = search.jacobians(x) * _scales(search, x)[:, None, :]
    sizes = abs(jacobians).max(axis=2)
    sizes = np.where(sizes > 0, sizes, 1)
    return jacobians / sizes[:, :, None], sizes


def _ridge_between(search: Search, a: np.ndarray, b: np.ndarray) -> bool:
    """Return whether the residual rises above its rounding noise on the way from a to b.

    The way follows the valley: each point of the chord is corrected at right angles to it. Noise is
    what a polynomial along the way cannot fit.
    """
    box, scale = search.equations.box, _scales(search, a)
    way = a + np.outer((_SAMPLES + 1) / 2, b - a)
    residuals = search.residuals(way)
    if len(a) > 1:
        [jacobian], [sizes] = _equalized(search, a[None])
        along = (b - a) / np.where(scale > 0, scale, 1)
        across = np.linalg.svd(along[None])[2][1:].T
        correction = (across @ np.linalg.pinv(jacobian @ across, rcond=1e-6)).T * scale
        for _ in range(_CORRECTIONS):
            way = np.clip(way - np.nan_to_num(residuals / sizes) @ correction, *box)
            residuals = search.residuals(way)
    heights = abs(residuals).max(axis=0)
    if not heights.max() <= 2 * search.tol:
        return True
    basis = np.polynomial.chebyshev.chebvander(_SAMPLES, _DEGREE)
    noise = abs(residuals - basis @ np.linalg.lstsq(basis, residuals)[0]).max(axis=0)
    return bool((heights > _ABOVE_NOISE * noise + 2 * abs(residuals[[0, -1]]).max(axis=0)).any())


def on_curve(search: Search, x: np.ndarray) -> np.ndarray:
    """Return which roots have others at each of two distances along a singular direction."""
    box = search.equations.box
    free = np.asarray(box.upper > box.lower)
    if not free.any():
        return np.zeros(len(x), bool)
    jacobians = _equalized(search, x)[0][:, :, free]
    padding = max(0, free.sum() - jacobians.shape[1])
    jacobians = np.pad(jacobians, ((0, 0), (0, padding), (0, 0)))
    _, values, vectors = np.linalg.svd(jacobians, full_matrices=False)
    curved = values[:, -1] <= short_step(x.dtype)
    directions = np.zeros_like(x)
    directions[:, free] = vectors[:, -1] / abs(vectors[:, -1]).max(axis=1, keepdims=True)
    for length in _CURVE_STEPS:
        if curved.any():
            here = x[curved]
            step = length * _scales(search, here) * directions[curved]
            leaves = ((here + step < box.lower) | (here + step > box.upper)).any(axis=1)
            starts = here + np.where(leaves[:, None], -step, step)
            ends = search.descend(starts, Style.EQUALIZED, Limits())
            away = _distances(search, here, ends.x) / length
            curved[curved] = ends.sharp & (ends.norm <= search.tol) & (away > 0.4) & (away < 2)
    return curved


class Collection:
    """Distinct isolated roots, and how often each was hit."""

    def __init__(self, search: Search) -> None:
        self._search = search
        dtype = search.equations.box.lower.dtype
        self._same = float(np.finfo(dtype).eps) ** 0.8
        self.x = np.empty((0, search.problem.dim), dtype)
        self.norm: list[float] = []
        self.hits: list[int] = []
        self._spread: list[float] = []  # how far from each root its hits have lain

    def recognize(self, point: Points) -> bool:
        """Return whether the point lies among the earlier hits of a root, and if so count it."""
        within = _distances(self._search, point.x, self.x) <= self._spread
        if within.any():
            self._hit(int(within.argmax()), point)
        return bool(within.any())

    def add(self, point: Points) -> None:
        """Count a hit of the nearest root if no ridge lies between, or else keep a new root."""
        if self.recognize(point):
            return
        distances = _distances(self._search, point.x, self.x)
        if distances.size and distances.min() < _CLOSE:
            i = int(distances.argmin())
            if not _ridge_between(self._search, self.x[i], point.x):
                self._spread[i] = float(distances[i])
                self._hit(i, point)
                return
        self.x = np.vstack([self.x, point.x])
        self.norm.append(float(point.norm))
        self.hits.append(1)
        self._spread.append(self._same)

    def _hit(self, i: int, point: Points) -> None:
        self.hits[i] += 1
        if point.norm < self.norm[i]:
            self.x[i], self.norm[i] = point.x, float(point.norm)


def stable_order(search: Search, x: np.ndarray) -> np.ndarray:
    """Return the order by first coordinate, then second; those that differ by noise are ties."""
    ranks = np.zeros(x.shape, int)
    for j, gap in enumerate(short_step(x.dtype) * _scales(search, x).T):
        order = np.argsort(x[:, j])
        ranks[order[1:], j] = np.cumsum(np.diff(x[order, j]) > gap[order[1:]])
    return np.lexsort([*x.T[::-1], *ranks.T[::-1]])
