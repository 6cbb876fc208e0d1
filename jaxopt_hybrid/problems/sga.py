"""Set A of the SGA paper.

F2 and F4 are the true Griewank and Ackley functions. The published figures for them belong to the
miscoded "sga/F2_as_run" and "sga/F4_as_run". F6 is the paper's own form of Hartman 6. F7 and F8 are
0 on a whole surface of points that break their constraints, so they are not the constrained
problems that they come from. The paper measures F6 from −3.32237 and F14 from 0; we measure from
the true minima.
"""

import dataclasses
from functools import partial
from typing import Any

from jaxopt_hybrid.problems import classic
from jaxopt_hybrid.problems.entry import Entry, Suite
from jaxopt_hybrid.problems.functions import FUNCTIONS
from jaxopt_hybrid_functions import sga

_ACKLEY_BOX = (-sga.ACKLEY_EDGE, sga.ACKLEY_EDGE)
_fixed = partial(Entry, least_dim=None)


def _changed(name: str, **changes: Any) -> Entry:
    entry = FUNCTIONS[name]
    assert isinstance(entry, Entry)
    return dataclasses.replace(entry, **changes)


SUITE = Suite(
    "The 14 functions of Set A of Aivaliotis-Apostolopoulos and Loukidis (2022)",
    {
        "F1": _changed("rosenbrock", bounds=(-100, 100)),
        "F2": FUNCTIONS["griewank"],
        "F3": _changed("rastrigin", bounds=(-10, 10)),
        "F4": _changed("ackley", bounds=_ACKLEY_BOX),
        "F5": classic.SUITE.members["F14"],
        "F6": _fixed(
            sga.hartman_6_as_run,
            (0, 1),
            -3.321492035150489,
            (0.2017286721, 0.1467289386, 0.4764260341, 0.275353792, 0.311663736, 0.6571840293),
            dim=6,
        ),
        "F7": _fixed(
            sga.penalized_norm, (-50, 50), 0.0, (0.988412019598849, 2.67379, -1.88456), dim=3
        ),
        "F8": _fixed(sga.penalized_distance, (-50, 50), 0.0, (0.8256768253895579, 0.911438), dim=2),
        "F9": FUNCTIONS["sphere"],
        "F10": FUNCTIONS["langermann"],
        "F11": FUNCTIONS["eggholder"],
        "F12": FUNCTIONS["easom"],
        "F13": FUNCTIONS["shubert"],
        "F14": _changed("schwefel", dim=20),
    },
    others={
        "F2_as_run": _changed("griewank", f=sga.griewank_as_run),
        "F4_as_run": Entry(
            sga.ackley_as_run, _ACKLEY_BOX, -sga.ACKLEY_DEPTH, sga.ACKLEY_EDGE, confined=True
        ),
    },
)
