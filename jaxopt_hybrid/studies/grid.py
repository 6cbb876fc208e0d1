"""Running every algorithm on every problem."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from jaxopt_hybrid import registry
from jaxopt_hybrid.analysis.data import CellData, ProblemInfo, StudyData
from jaxopt_hybrid.core import checks
from jaxopt_hybrid.core.algorithm import Algorithm
from jaxopt_hybrid.core.budget import Budget
from jaxopt_hybrid.core.cell import Job
from jaxopt_hybrid.core.engine import Engine
from jaxopt_hybrid.core.problem import Problem
from jaxopt_hybrid.problems import catalogue
from jaxopt_hybrid.studies.results import Study


def study(
    algorithms: Iterable[str | Algorithm] | Mapping[str, str | Algorithm],
    problems: Iterable[str | Problem] | str,
    *,
    runs: int = 30,
    seed: int = 0,
    max_evals: int | None = None,
    iterations: int | None = None,
    dtype: Any = "float64",
    progress: bool | None = None,
) -> Study:
    """Run every algorithm on every problem. Each cell equals the same call of `minimize`."""
    if not isinstance(algorithms, Mapping):
        algorithms = {registry.algorithm(a).name: a for a in algorithms}
    named = {name: registry.algorithm(a) for name, a in algorithms.items()}
    if isinstance(problems, str):
        problems = catalogue.suite(problems)
    chosen = [p if isinstance(p, Problem) else catalogue.problem(p) for p in problems]
    if max_evals is None and iterations is None:
        max_evals = 50_000
    cells = [(p, name) for p in chosen for name in named]
    jobs = [Job(named[name], p, range(checks.whole("runs", runs))) for p, name in cells]
    done = {}
    for i, outcome in Engine(Budget(max_evals, iterations), seed, dtype, progress).run(jobs):
        if isinstance(outcome, Exception):
            raise outcome
        done[i] = CellData(
            np.arange(runs),
            outcome.fun,
            outcome.violation,
            outcome.nfev,
            outcome.njev,
            outcome.x,
            outcome.history,
            outcome.history_evals,
            outcome.seconds,
        )
    return Study(
        StudyData(
            problems={p.name: ProblemInfo(p.dim, p.optimum, p.maximize) for p in chosen},
            algorithms={label: a.name for label, a in named.items()},
            cells={(p.name, label): done[i] for i, (p, label) in enumerate(cells)},
            settings={"runs": runs, "seed": seed, "max_evals": max_evals, "iterations": iterations},
        )
    )
