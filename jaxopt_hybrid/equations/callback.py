"""Residuals that JAX cannot trace, called from compiled code, with finite differences."""

import itertools
import weakref
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxopt_hybrid.core.box import Box
from jaxopt_hybrid.core.precision import precision
from jaxopt_hybrid.core.problem import Problem
from jaxopt_hybrid.equations.system import scale_at

_callbacks: "weakref.WeakValueDictionary[int, Callback]" = weakref.WeakValueDictionary()
_numbers = itertools.count()
_FIRST_TRIES = 200
_STEP = 2.0**-26


class Callback:
    """Evaluates one system in Python, in float64.

    Where F raises an ArithmeticError or a ValueError, as ``math.sqrt(-1)`` does, or is complex, it
    counts as NaN. Any other exception waits for `check`, since XLA would wrap it.

    Attributes:
        problem: The same system in a form that JAX can trace, for as long as this object lives.
        calls: How often F was called.
    """

    def __init__(self, problem: Problem) -> None:
        self._given = problem
        self._error: BaseException | None = None
        self.calls = 0
        self._count = self._count_equations()
        number = next(_numbers) % 2**31
        _callbacks[number] = self
        f, args = partial(_residuals, self._count), (np.uint32(number),)
        self.problem = problem._with(f=f, args=args, vectorized=False)

    def check(self) -> None:
        """Raise what F raised."""
        if self._error:
            raise self._error

    def answer(self, points: np.ndarray, jacobian: bool) -> np.ndarray:
        """Return for each point a column of residuals, and then the Jacobian if it is wanted."""
        results = np.full((len(points), self._count, 1 + jacobian * self._given.dim), np.nan)
        try:
            for x, result in zip(points, results, strict=True):
                if self._error is None and not np.isnan(x).any():
                    result[:, 0] = self._value(x)
                    if jacobian and np.isfinite(result[:, 0]).all():
                        result[:, 1:] = self._differences(x, result[:, 0])
        except BaseException as error:
            self._error = error
        return results

    def _call(self, x: np.ndarray) -> np.ndarray:
        self.calls += 1
        problem = self._given
        with np.errstate(all="ignore"), precision("float64"):
            result = problem.f(np.array(x, ndmin=1 + problem.vectorized), *problem.args)
            if np.iscomplexobj(result):
                result = np.where(np.imag(result) == 0, np.real(result), np.nan)
            return problem._judge(x, result, np).residual

    def _count_equations(self) -> int:
        rng, first = np.random.default_rng(0), None
        for share in rng.random((_FIRST_TRIES, self._given.dim)):
            try:
                return self._call(self._given.lower * (1 - share) + self._given.upper * share).size
            except (ArithmeticError, ValueError) as error:
                first = first or error
        assert first
        raise first

    def _value(self, x: np.ndarray) -> np.ndarray:
        try:
            value = self._call(x)
        except (ArithmeticError, ValueError):
            return np.full(self._count, np.nan)
        if value.size != self._count:
            raise ValueError(
                f"F returned {self._count} residuals at one point and {value.size} at another"
            )
        return value

    def _differences(self, x: np.ndarray, value: np.ndarray) -> np.ndarray:
        """Return the Jacobian, from whichever side is in the box and has finite values."""
        lower, upper = self._given.lower, self._given.upper
        lengths = _STEP * (abs(x) + 1e-3 * scale_at(x, Box._make((lower, upper)), np))
        jacobian = np.zeros((self._count, x.size))
        for j, length in enumerate(np.minimum(lengths, upper / 2 - lower / 2)):
            for to in (x[j] + length, x[j] - length):
                if lower[j] <= to <= upper[j] and to != x[j]:
                    moved = self._value(np.where(np.arange(x.size) == j, to, x))
                    with np.errstate(all="ignore"):
                        jacobian[:, j] = (moved - value) / (to - x[j])
                    if np.isfinite(moved).all():
                        break
        return jacobian


def _answer(message: Any) -> np.ndarray:
    message = np.asarray(message)
    rows = message.reshape(-1, message.shape[-1])
    points = np.ascontiguousarray(rows[:, 2:]).view(np.float64)
    results = _callbacks[int(rows[0, 0])].answer(points, bool(rows[0, 1]))
    return results.view(np.uint32).reshape(*message.shape[:-1], *results.shape[1:], 2)


def _ask(count: int, x: Array, number: Array, jacobian: bool) -> Array:
    """Numbers cross as their bits, since the callback may run outside the float64 scope."""
    head = jnp.array([number, jacobian], np.uint32)
    message = jnp.concatenate([head, jax.lax.bitcast_convert_type(x, np.uint32).ravel()])
    shape = jax.ShapeDtypeStruct((count, 1 + jacobian * x.size, 2), np.uint32)
    bits = jax.pure_callback(_answer, shape, message, vmap_method="expand_dims")
    return jax.lax.bitcast_convert_type(bits, x.dtype)


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _residuals(count: int, x: Array, number: Array) -> Array:
    return _ask(count, x, number, False)[:, 0]


@_residuals.defjvp
def _differentiate(count: int, primals: Any, tangents: Any) -> tuple[Array, Array]:
    both = _ask(count, primals[0], primals[1], True)
    return both[:, 0], both[:, 1:] @ tangents[0]
