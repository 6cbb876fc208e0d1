"""Moving a problem's optimum away from the centre."""

from functools import partial
from typing import Any

import jax.numpy as jnp
import numpy as np

from jaxopt_hybrid.core import checks
from jaxopt_hybrid.core.problem import Problem


def _moved(f: Any, wrap: bool, x: Any, *rest: Any) -> Any:
    *rest, (new, old, lower, width) = rest  # type: ignore[assignment]
    y = (x - new) + old
    if wrap:
        y = jnp.where(y < lower, y + width, jnp.where(y > lower + width, y - width, y))
    return f(y, *rest)


def shifted(problem: Problem, seed: int, *, wrap: bool = False) -> Problem:
    """Return the problem with its optimum at a random point in the middle 80% of the same box.

    The optimal value stays. With `wrap`, what leaves the box at one side enters at the other, so
    the formula is never evaluated outside its box.
    """
    seed = checks.whole("shift", seed, least=0)
    if problem.optimum_x is None or problem._constraints or problem._space.discrete.any():
        raise ValueError(
            f"{problem.name} cannot be shifted: that needs a known optimum_x, "
            "and no constraints or discrete variables"
        )
    width = problem.upper - problem.lower
    new = problem.lower + width * np.random.default_rng(seed).uniform(0.1, 0.9, problem.dim)
    return problem._with(
        f=partial(_moved, problem.f, wrap),
        args=(*problem.args, (new, problem.optimum_x, problem.lower, width)),
        name=f"{problem.name} (shift {seed})",
        optimum_x=new,
    )
