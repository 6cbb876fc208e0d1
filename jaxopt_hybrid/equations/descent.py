"""Levenberg-Marquardt steps in a box, for many members at once.

The damping is ‖F‖/(2·radius), after Fan and Yuan (2005), "On the quadratic convergence of the
Levenberg-Marquardt method without nonsingularity assumption". No step is then longer than the
radius, and near a root the step becomes Newton's, whether or not the Jacobian is singular.
"""

import enum
import math
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxopt_hybrid.core.across import select
from jaxopt_hybrid.equations.linear import linearize, row_weights
from jaxopt_hybrid.equations.system import Equations, scale_at
from jaxopt_hybrid.equations.verdict import short_step

_BOLD_STEPS = 25
_GROWTH = 4
_WIDEST = 1e8


class Style(enum.IntEnum):
    """How a member judges its steps. No one way suits all systems."""

    EQUALIZED = 0
    """A step must lower the norm of the equations, each scaled to unit slope."""
    BOLD = 1
    """At first any step to finite values will do, as in Newton's method."""
    PLAIN = 2
    """A step must lower the norm itself."""
    CAREFUL = 3
    """Steps start short and must agree with the linear model, so that they stay on a branch."""


class Limits(NamedTuple):
    """When a descent ends."""

    search: Any = 50
    """The most steps of a member whose residuals are above the tolerance."""
    polish: Any = 200
    """The most steps of any member."""
    hurry: Any = False
    """Whether all stop once one seems to rest on a root."""


class Member(NamedTuple):
    """One point on its way down."""

    x: Array
    radius: Array
    age: Array
    """Its steps so far. Each took a Jacobian and an evaluation."""
    active: Array
    stalled: Array
    """Whether its steps have shrunk to the size of rounding."""
    promising: Array
    """Whether each equation is within the tolerance, and close to its zero."""


def _step(equations: Equations, limits: Limits, style: Array, member: Member) -> Member:
    box, x, eps = equations.box, member.x, jnp.finfo(member.x.dtype).eps
    scale = scale_at(x, box)

    def wanted(point: Array) -> Array:
        return jnp.where(member.active, point, jnp.nan) if equations.external else point

    model = linearize(equations, wanted(x), scale)
    weights = row_weights(model, style != Style.PLAIN)
    peak = abs(weights * model.residual).max()
    unit = weights / jnp.where(peak > 0, peak, 1)
    now = unit * model.residual
    before = (now**2).sum()

    uphill = model.back(weights * now)
    free = ~(((x <= box.lower) & (uphill > 0)) | ((x >= box.upper) & (uphill < 0)))
    damping = jnp.maximum(peak * jnp.sqrt(before) / (2 * member.radius), eps)
    step = model.step(weights, free, damping)
    y = box.clip(x + scale * jnp.where(jnp.isfinite(step), step, 0))
    step = (y - x) / jnp.where(scale > 0, scale, 1)
    longest, residual = abs(step).max(), equations(wanted(y))

    change, reached = unit * model.times(step), unit * residual
    gain, promised = before - (reached**2).sum(), before - ((now + change) ** 2).sum()
    short = longest <= short_step(x.dtype)
    faithful = 4 * ((reached - now - change) ** 2).sum() <= (change**2).sum()
    bold = (style == Style.BOLD) & (member.age < _BOLD_STEPS) & ~short
    bold &= jnp.isfinite(residual).all()
    accepted = bold | ((gain > 0) & ((style != Style.CAREFUL) | faithful | short))
    wider = jnp.minimum(_GROWTH * member.radius, _WIDEST)
    narrower = jnp.sqrt(member.radius * jnp.sqrt((step**2).sum())) / 2
    radius = jnp.where(bold | (accepted & (4 * gain > promised)), wider, narrower)

    stalled = (abs(y - x) <= eps * (abs(x) + eps * scale)).all()
    stalled |= ~accepted & (longest <= eps**0.8)
    size = abs(jnp.where(accepted, residual, model.residual))
    small = size.max() <= equations.tol
    age = member.age + 1
    moved = Member(
        x=jnp.where(accepted, y, x),
        radius=radius,
        age=age,
        active=~stalled & (age < jnp.where(small, limits.polish, limits.search)),
        stalled=stalled,
        promising=small & (size < short_step(x.dtype) * model.slopes).all(),
    )
    return select(member.active, moved, member)


def descend(equations: Equations, x: Array, styles: Array, limits: Limits) -> Member:
    """Move each row of `x` downhill until it rests. A row of NaN stands for no member."""
    absent, nobody = jnp.isnan(x).any(axis=1), jnp.zeros(len(x), bool)
    radius = jnp.where(styles == Style.CAREFUL, 0.02, 1) * math.sqrt(x.shape[1])
    age = jnp.zeros(len(x), jnp.int32)
    members = Member(equations.box.clip(x), radius.astype(x.dtype), age, ~absent, nobody, nobody)

    def going(members: Member) -> Array:
        return members.active.any() & ~(limits.hurry & (members.promising & members.stalled).any())

    step = partial(jax.vmap(partial(_step, equations, limits)), styles)
    return jax.lax.while_loop(going, step, members)
