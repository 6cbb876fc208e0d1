"""The functions that go by a plain name, in their usual boxes. A line here adds one."""

import functools
import math

import numpy as np

from jaxopt_hybrid.problems.entry import Entry, Maker
from jaxopt_hybrid_functions import planar, scalable

# The minimum of −x·sin √|x| on [−500, 500].
SCHWEFEL_X = 420.9687463599821
SCHWEFEL_VALUE = -418.9828872724337


@functools.cache
def _michalewicz_term(i: int) -> tuple[float, float]:
    """Return the lowest value of term i and its place, by zooming in on the peaks nearest π/2."""
    nearest = np.clip(i // 4 + np.arange(-1, 2), 0, i - 1)
    centres, radius = np.pi * np.sqrt((nearest + 0.5) / i), 0.5 / i
    for _ in range(12):
        x = centres[:, None] + np.linspace(-radius, radius, 21)
        values = -np.sin(x) * np.sin(i * x**2 / np.pi) ** 20
        centres, radius = x[np.arange(3), values.argmin(axis=1)], radius / 10
    return float(values.min()), float(centres[values.min(axis=1).argmin()])


def _michalewicz(dim: int) -> np.ndarray:
    return np.array([_michalewicz_term(i) for i in range(1, dim + 1)])


_planar = functools.partial(Entry, dim=2, least_dim=None)

FUNCTIONS: dict[str, Maker] = {
    "sphere": Entry(scalable.sphere, (-100, 100)),
    "sum_of_squares": Entry(scalable.sum_of_squares, (-100, 100)),
    "zakharov": Entry(scalable.zakharov, (-5, 10)),
    "rosenbrock": Entry(scalable.rosenbrock, (-30, 30), optimum_x=1.0, least_dim=2),
    "smooth_step": Entry(scalable.smooth_step, (-100, 100), optimum_x=-0.5),
    "griewank": Entry(scalable.griewank, (-600, 600)),
    "ackley": Entry(scalable.ackley, (-32, 32)),
    "rastrigin": Entry(scalable.rastrigin, (-5.12, 5.12)),
    "schwefel": Entry(
        scalable.schwefel,
        (-500, 500),
        optimum=lambda dim: (418.9829 + SCHWEFEL_VALUE) * dim,
        optimum_x=SCHWEFEL_X,
        confined=True,
    ),
    "michalewicz": Entry(
        scalable.michalewicz,
        (-math.pi, math.pi),
        optimum=lambda dim: _michalewicz(dim)[:, 0].sum(),
        optimum_x=lambda dim: _michalewicz(dim)[:, 1],
        confined=True,
    ),
    "egg_crate": Entry(scalable.egg_crate, (-5, 5), dim=2, least_dim=2),
    # x² + 50·sin x² is lowest where cos x² = −1/50.
    "egg_crate_as_run": Entry(
        scalable.egg_crate_as_run,
        (-5, 5),
        optimum=2 * math.pi - math.acos(-0.02) - 50 * math.sqrt(1 - 0.02**2),
        optimum_x=lambda dim: np.eye(1, dim)[0] * math.sqrt(2 * math.pi - math.acos(-0.02)),
        least_dim=2,
    ),
    "easom": _planar(planar.easom, (-100, 100), -1.0, math.pi),
    "eggholder": _planar(
        planar.eggholder, (-512, 512), -959.6406627208509, (512, 404.2318051138), confined=True
    ),
    "langermann": _planar(
        planar.langermann, (0, 10), -4.155809291847785, (2.7934022086, 1.5972325013), confined=True
    ),
    "shubert": _planar(
        planar.shubert, (-10, 10), -186.73090883102384, (-1.4251284283, -0.8003211005)
    ),
}
