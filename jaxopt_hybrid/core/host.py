"""Objectives that JAX cannot trace, called from inside the compiled loop a population at a time."""

import itertools
import threading
import weakref
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import jax
import numpy as np
from jax import Array

from jaxopt_hybrid.core import checks
from jaxopt_hybrid.core.precision import precision
from jaxopt_hybrid.core.problem import Problem
from jaxopt_hybrid.core.splitmix import as_key

# Compiled code names its host by a number, so it serves any objective and keeps none alive.
_hosts: "weakref.WeakValueDictionary[int, Host]" = weakref.WeakValueDictionary()
_numbers = itertools.count()


def check_workers(workers: Any) -> Any:
    """Return a count of threads, or a function like ``map``."""
    workers = getattr(workers, "map", workers)
    return workers if callable(workers) else checks.whole("workers", workers)


class Host:
    """Evaluates one problem in Python. Its exception waits in `error`, since XLA would wrap it."""

    def __init__(self, problem: Problem, workers: Any, cancelled: threading.Event) -> None:
        self.problem = problem
        self.cancelled = cancelled
        self.error: BaseException | None = None
        self.number = next(_numbers) % 2**31
        self._workers = workers
        self._pool = ThreadPoolExecutor(workers) if not callable(workers) and workers > 1 else None
        _hosts[self.number] = self

    def _map(self, function: Callable[[Any], Any], items: Iterable[Any]) -> Iterator[Any]:
        if callable(self._workers):
            return self._workers(function, list(items))

        def guarded(item: Any) -> Any:
            if self.cancelled.is_set():
                raise InterruptedError
            return function(item)

        def threaded(item: Any) -> Any:
            with precision("float64"):
                return guarded(item)

        return self._pool.map(threaded, items) if self._pool else map(guarded, items)

    def measure(self, z: np.ndarray, counted: np.ndarray, words: np.ndarray) -> np.ndarray:
        """Return values and violations, of shape (2, rows). Only counted rows are evaluated."""
        result = np.full((2, len(z)), np.nan)
        if self.error is None and counted.any():
            try:
                with precision("float64"):
                    points = self.problem._space.decode(z[counted].astype(float))
                    keys = as_key(words[counted]) if self.problem.noisy else None
                    result[:, counted] = self.problem._measure_rows(points, keys, self._map)
            except BaseException as error:
                self.error = error
        return result


def _answer(message: Any) -> np.ndarray:
    message = np.asarray(message)
    number, width, counted = message[0, 0], message[0, 1], message[:, 2].astype(bool)
    dtype = f"float{32 * width}"
    z = np.ascontiguousarray(message[:, 5:]).view(dtype)
    with np.errstate(over="ignore") if width == 1 else np.errstate():
        result = _hosts[int(number)].measure(z, counted, message[:, 3:5]).astype(dtype)
    return result.view(np.uint32)


def call_host(number: Array, z: Array, counted: Array, words: Array) -> tuple[Array, Array]:
    """Return the values and violations of the rows of `z`, from the host with this number.

    Numbers cross as their bits: the callback may run on a thread outside the float64 scope, which
    would round them. They cross as one array, since each costs more than a small objective.
    """
    n, width = len(z), z.dtype.itemsize // 4
    columns: list[Any] = [
        jax.numpy.full((n, 1), number),
        np.full((n, 1), width),
        counted[:, None],
        words,
        jax.lax.bitcast_convert_type(z, np.uint32).reshape(n, -1),
    ]
    message = jax.numpy.concatenate([column.astype(np.uint32) for column in columns], axis=1)
    shape = jax.ShapeDtypeStruct((2, n * width), np.uint32)
    bits = jax.pure_callback(_answer, shape, message, vmap_method="sequential")
    result = jax.lax.bitcast_convert_type(bits.reshape(2, n, 2) if width == 2 else bits, z.dtype)
    return result[0], result[1]
