"""The MSSO paper's comparison with Newton's method, in 1,200 digits."""

import functools
import math
from collections.abc import Sequence

import mpmath as mp
import numpy as np

from jaxopt_hybrid.equations.digits import newton_norms
from jaxopt_hybrid.optimize import minimize
from jaxopt_hybrid.papers import verdict
from jaxopt_hybrid.papers.published import Figure
from jaxopt_hybrid.problems import catalogue

DIGITS = 1200
REMARK = (
    f"Residual norms after 5, 7 and 10 iterations, in {DIGITS:,} digits. Newton's method has no "
    "randomness, so only rounding is allowed for. MSSO runs in float64 until its residual is below "
    "1e-6, after which only its Newton steps improve it, and those go on in full precision. Its "
    "published figure is taken as the best of 30 runs, as in the paper's other tables."
)
_STEPS = 10
_HAND_OVER = 1e-6
_PAPER_RUNS = 30


def _logs(norms: Sequence[object], count: int) -> list[float]:
    """Return `count` logarithms of norms. The last norm stands for steps that could not be made."""
    logs = [max(float(mp.log10(norm)), -DIGITS) for norm in norms] or [math.inf]
    return [*logs, *logs[-1:] * count][:count]


@functools.cache
def _newton(label: str, start: str) -> list[float]:
    point = start.partition("(")[2].rstrip(")").split()
    return _logs(newton_norms(catalogue.problem(f"msso/{label}"), point, _STEPS, DIGITS), _STEPS)


@functools.cache
def _msso(label: str, runs: int, seed: int) -> np.ndarray:
    """Return the logarithm of each run's residual after each iteration."""
    problem = catalogue.problem(f"msso/{label}")
    logs, exact = np.empty((runs, _STEPS)), np.zeros(runs, bool)
    for step in range(_STEPS):
        result = minimize(problem, algorithm="msso", runs=runs, seed=seed, iterations=step + 1)
        for run in np.flatnonzero(~exact):
            logs[run, step] = _logs([result.run_fun[run]], 1)[0]
            if result.run_fun[run] < _HAND_OVER:
                left, exact[run] = _STEPS - step - 1, True
                norms = newton_norms(problem, result.run_x[run].tolist(), left, DIGITS)
                logs[run, step + 1 :] = _logs(norms, left)
    return logs


def _text(log: float) -> str:
    return "0" if log <= -DIGITS else mp.nstr(mp.mpf(10) ** log, 3, min_fixed=0, max_fixed=0)


def compare(figure: Figure, runs: int, seed: int) -> tuple[str, str]:
    """Return our value of a figure, as text since it may lie outside float64, and the verdict."""
    if figure.statistic == "iterations":
        logs = _newton(figure.problem, figure.algorithm)
        steps = next((i for i, log in enumerate(logs, 1) if log < -15), math.inf)
        return str(steps), verdict.judge(figure.ends, (steps, steps))
    step = int(figure.statistic.removeprefix("residual_iter")) - 1
    if figure.algorithm == "MSSO":
        ours = _msso(figure.problem, runs, seed)[:, step]
        repeats = verdict.simulate(ours, _PAPER_RUNS, np.random.default_rng(0))
        log, span = ours.min(), verdict.plausible(repeats.min(axis=1).clip(-DIGITS))
    else:
        log = _newton(figure.problem, figure.algorithm)[step]
        span = log, log
    low, high = (float(end.log10()) if end else -DIGITS for end in figure.ends)
    return _text(log), verdict.judge((low, high), span)
