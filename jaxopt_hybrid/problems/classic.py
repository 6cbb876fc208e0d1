"""The 23 classic functions, and the mistyped forms that produced published tables."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from jaxopt_hybrid.problems.entry import Entry, Suite
from jaxopt_hybrid.problems.functions import FUNCTIONS, SCHWEFEL_VALUE, SCHWEFEL_X
from jaxopt_hybrid_functions import classic, scalable


def _fixed(
    f: Callable[..., Any], bounds: Any, optimum: float, x: Sequence[float], confined: bool = False
) -> Entry:
    return Entry(f, bounds, optimum, x, dim=len(x), least_dim=None, confined=confined)


_FOXHOLES = 0.99800383779445, (-31.97833483566, -31.9783348373)
_BRANIN = 5 / (4 * math.pi), (math.pi, 2.275)

SUITE = Suite(
    "The 23 functions of Yao, Liu and Lin (1999)",
    {
        "F1": FUNCTIONS["sphere"],
        "F2": Entry(classic.schwefel_222, (-10, 10)),
        "F3": Entry(classic.schwefel_12, (-100, 100)),
        "F4": Entry(classic.schwefel_221, (-100, 100)),
        "F5": FUNCTIONS["rosenbrock"],
        "F6": Entry(classic.step, (-100, 100)),
        "F7": Entry(classic.noisy_quartic, (-1.28, 1.28), options={"noisy": True}),
        "F8": Entry(
            scalable.schwefel_226,
            (-500, 500),
            optimum=lambda dim: SCHWEFEL_VALUE * dim,
            optimum_x=SCHWEFEL_X,
            confined=True,
        ),
        "F9": FUNCTIONS["rastrigin"],
        "F10": FUNCTIONS["ackley"],
        "F11": FUNCTIONS["griewank"],
        "F12": Entry(classic.penalized_1, (-50, 50), optimum_x=-1.0),
        "F13": Entry(classic.penalized_2, (-50, 50), optimum_x=1.0),
        "F14": _fixed(classic.foxholes, (-65.536, 65.536), *_FOXHOLES),
        "F15": _fixed(
            classic.kowalik,
            (-5, 5),
            3.07485987805606e-4,
            (0.1928334529825, 0.1908362387826, 0.1231172962779, 0.1357659899815),
        ),
        "F16": _fixed(
            classic.six_hump_camel,
            (-5, 5),
            -1.0316284534898774,
            (0.08984201310032, -0.7126564030207),
        ),
        "F17": _fixed(classic.branin, [(-5, 10), (0, 15)], *_BRANIN),
        "F18": _fixed(classic.goldstein_price, (-2, 2), 3.0, (0, -1)),
        "F19": _fixed(
            classic.hartman_3,
            (0, 1),
            -3.86278214782076,
            (0.1146143385897, 0.5556488499719, 0.8525469535209),
        ),
        "F20": _fixed(
            classic.hartman_6,
            (0, 1),
            -3.32236801141551,
            (0.201689511, 0.1500106918, 0.4768739742, 0.2753324305, 0.3116516166, 0.6573005341),
        ),
        "F21": _fixed(
            classic.shekel_5, (0, 10), -10.1531996790582, (4.00003715282, 4.000133276592) * 2
        ),
        "F22": _fixed(
            classic.shekel_7,
            (0, 10),
            -10.4029405668187,
            (4.000572916186, 4.000689366185, 3.999489708859, 3.999606158859),
        ),
        "F23": _fixed(
            classic.shekel_10,
            (0, 10),
            -10.536409816692,
            (4.000746531592, 4.000592934139, 3.99966339804, 3.999509800587),
        ),
    },
    # "As run" is by Kar et al. (2020), apart from F7, which is by COA's and HCCMGA's programs.
    others={
        "F2_as_run": Entry(classic.schwefel_222_as_run, (-10, 10)),
        "F6s": FUNCTIONS["smooth_step"],
        "F7_as_run": Entry(classic.noisy_quartic_as_run, (-1.28, 1.28), options={"noisy": True}),
        "F13_as_run": Entry(classic.penalized_2_as_run, (-50, 50), optimum_x=1.0),
        "F14_as_run": _fixed(classic.foxholes, (-65.53, 65.53), *_FOXHOLES),
        "F15_as_run": _fixed(
            classic.kowalik_as_run,
            (-5, 5),
            3.23752504867047e-4,
            (0.192689957796, 0.202232464442, 0.130467374547, 0.1395596935),
        ),
        "F17_as_run": _fixed(classic.branin, (-5, 15), *_BRANIN),
        "F18_as_run": _fixed(classic.goldstein_price, (-5, 5), 3.0, (0, -1)),
        "F19_as_run": _fixed(
            classic.hartman_3_as_run,
            (0, 1),
            -3.879428487415918,
            (0.116282323206, 0.555305876919, 0.847048986107),
        ),
        # The box that explains the means of −0.30 in many tables.
        "F19_wrong_box": _fixed(
            classic.hartman_3, (1, 3), -0.3004789071949463, (1, 1, 1), confined=True
        ),
        "F20_as_run": _fixed(
            classic.hartman_6_as_run,
            (0, 1),
            -3.322567559359667,
            (0.2011065912, 0.1462741737, 0.4761293318, 0.2750416905, 0.3109548939, 0.6572072319),
        ),
        "F20_matlab": _fixed(
            classic.hartman_6_matlab,
            (0, 1),
            -3.321995171584242,
            (0.2017076179, 0.1467809457, 0.4767448512, 0.275342391, 0.3116518753, 0.6572751642),
        ),
    },
)
