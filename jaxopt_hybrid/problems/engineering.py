"""The five design problems of the fuzzy-mutation paper.

The members enforce their constraints and discrete variables. The authors' program enforced
neither, so its tables hold the minima of the bare boxes: those are the ``_as_run`` forms.
"""

from collections.abc import Callable, Sequence
from typing import Any

from jaxopt_hybrid.problems.entry import Entry, Suite
from jaxopt_hybrid_functions import engineering as designs

_SPRING = [(0.05, 2), (0.25, 1.3), (2, 15)]
_GEARS = [(12, 60)] * 4
_BEAM = [(0.1, 2), (0.1, 10), (0.1, 10), (0.1, 2)]
_PLATES = [0.0625 * k for k in range(1, 100)]
_VESSEL = [(_PLATES[0], _PLATES[-1])] * 2 + [(10, 200)] * 2
_REAL_VESSEL = [(0, 100)] * 2 + [(10, 200)] * 2
_HELIX = [(0.508, 1.016), (1.27, 7.62), (15, 25)]


def _design(
    f: Callable[..., Any], bounds: Any, optimum: float, point: Sequence[float], **options: Any
) -> Entry:
    return Entry(f, bounds, optimum, point, dim=len(bounds), least_dim=None, options=options)


def _bare(f: Callable[..., Any], bounds: Any, optimum: float, point: Sequence[float]) -> Entry:
    return Entry(f, bounds, optimum, point, dim=len(bounds), least_dim=None, confined=True)


# Each point keeps its active constraints at about −2e-14, so that no rounding makes it infeasible.
SUITE = Suite(
    "The five designs of Kar et al. (2020), with their constraints enforced",
    {
        "spring": _design(
            designs.spring,
            _SPRING,
            0.01266523278832,
            (0.051689061, 0.35671773780836097, 11.288965868344699),
            constraints=designs.spring_constraints,
        ),
        "gear_train": _design(
            designs.gear_train, _GEARS, 2.700857148887e-12, (43, 16, 19, 49), integrality=True
        ),
        "welded_beam": _design(
            designs.welded_beam,
            _BEAM,
            1.724852308597,
            (0.20572963978608047, 3.47048866562804, 9.036623910357703, 0.20572963978608047),
            constraints=designs.welded_beam_constraints,
        ),
        "pressure_vessel": _design(
            designs.pressure_vessel,
            _VESSEL,
            6059.714335048,
            (0.8125, 0.4375, 42.09844559585388, 176.63659584245696),
            constraints=designs.pressure_vessel_constraints,
            choices={0: _PLATES, 1: _PLATES},
        ),
        "helical_spring": _design(
            designs.helical_spring,
            _HELIX,
            45.80023418971,
            (0.6739136031453904, 2.40419991575079, 15),
            constraints=designs.helical_spring_constraints,
            integrality=(False, False, True),
        ),
    },
    {
        "pressure_vessel_continuous": _design(
            designs.pressure_vessel,
            _REAL_VESSEL,
            5885.332773616,
            (0.7781686413751323, 0.38464916262792526, 40.31961872409908, 200),
            constraints=designs.pressure_vessel_constraints,
        ),
        "spring_as_run": _bare(designs.spring, _SPRING, 0.0025, (0.05, 0.25, 2)),
        "gear_train_as_run": _bare(designs.gear_train, _GEARS, 0.0, (60, 12, 300 / 6.931, 60)),
        "welded_beam_as_run": _bare(designs.welded_beam, _BEAM, 0.00788822, (0.1, 0.1, 0.1, 0.1)),
        "pressure_vessel_as_run": _bare(designs.pressure_vessel, _REAL_VESSEL, 0.0, (0, 0, 10, 10)),
        "helical_spring_as_run": _bare(
            designs.helical_spring, _HELIX, 13.7473763129033, (0.508, 1.27, 15)
        ),
    },
)
