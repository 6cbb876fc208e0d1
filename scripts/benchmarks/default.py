"""The quality of the default algorithm beside its parts. It measures errors, not times.

    python scripts/benchmarks/default.py bbob          needs: pip install ioh
    python scripts/benchmarks/default.py cec           needs the extra "cec"
    python scripts/benchmarks/default.py engineering

The default sizes are a quick look. docs/default.md gives the options behind its figures.
"""

import argparse
import sys
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import differential_evolution

import jaxopt_hybrid as jh

TARGETS = np.logspace(2, -8, 51)


def scipy_de(f: Callable[[Any], Any], dim: int, evaluations: int, seed: int) -> float:
    """Return the best of the first evaluations of SciPy's defaults, its final polish included."""
    values = []

    def counted(x: np.ndarray) -> float:
        values.append(f(x))
        return values[-1]

    steps = evaluations // (15 * dim) - 1
    differential_evolution(counted, [(-5, 5)] * dim, maxiter=steps, rng=seed)
    return min(values[:evaluations])


def bbob_share(name: str, f: Any, evaluations: int, seed: int) -> float:
    """Return the share of the targets that one run reaches."""
    dim, optimum = f.meta_data.n_variables, f.optimum.y
    if name == "scipy":
        best = scipy_de(f, dim, evaluations, seed)
    else:
        p = jh.Problem(lambda x: np.array(f(np.asarray(x))), (-5, 5), dim=dim, vectorized=True)
        limits: dict[str, Any] = {"max_evals": evaluations, "target": optimum + TARGETS[-1] / 2}
        best = jh.minimize(p, algorithm=name, seed=seed, **limits).fun
    return float(np.mean(best - optimum <= TARGETS))


def bbob(options: argparse.Namespace) -> None:
    """Print the share of targets reached, with one run on each instance of each function."""
    try:
        import ioh
    except ImportError:
        sys.exit("BBOB comes from the package ioh: pip install ioh")
    warnings.filterwarnings("ignore", message=".*trace")
    budget, instances = options.max_evals or 3000 * options.dim, range(1, (options.runs or 1) + 1)
    for name in options.algorithms or ["auto", "cmaes", "lshade", "jso", "lsrtde", "scipy"]:
        shares = 100 * np.array(
            [
                [
                    bbob_share(name, ioh.get_problem(k, i, options.dim), budget, 100 * i + k)
                    for k in range(1, 25)
                ]
                for i in instances
            ]
        )
        error = (
            f" ± {shares.mean(axis=1).std(ddof=1) / len(shares) ** 0.5:.1f}"
            if len(shares) > 1
            else ""
        )
        each = " ".join(f"{share:3.0f}" for share in shares.mean(axis=0))
        print(f"{name:8} {shares.mean():.1f}%{error}   f1 to f24: {each}", flush=True)


def cec(options: argparse.Namespace) -> None:
    """Print the mean errors on CEC 2017, and the tests of the first algorithm against the rest."""
    names = options.algorithms or ["auto", "jso"]
    problems = jh.suite("cec2017", options.dim)
    budget = options.max_evals or 10_000 * options.dim
    s = jh.study(names, problems, runs=options.runs or 8, max_evals=budget)
    means = s.to_frame().groupby(["problem", "algorithm"], sort=False)["error"].mean()
    print(means.unstack(sort=False).to_string(float_format="{:.3g}".format))
    print(s.compare(names[0]).to_string())


def engineering(options: argparse.Namespace) -> None:
    """Print how many runs end feasible and within 1e-4 of the best known value."""
    runs, solved = options.runs or 30, {}
    for name in options.algorithms or ["auto"]:
        for p in jh.suite("engineering"):
            r = jh.minimize(p, algorithm=name, runs=runs, max_evals=options.max_evals or 100_000)
            goal = 1e-9 if "gear" in p.name else p.optimum * (1 + 1e-4)
            solved[p.name, name] = int(np.sum((r.run_violation == 0) & (r.run_fun <= goal)))
    print(f"Runs of {runs} that solve the design:\n{pd.Series(solved).unstack()}")


if __name__ == "__main__":
    suites = {suite.__name__: suite for suite in (bbob, cec, engineering)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("suite", choices=suites)
    parser.add_argument("--algorithms", nargs="+", help='names; on BBOB, "scipy" is its DE')
    parser.add_argument("--dim", type=int, default=10)
    parser.add_argument("--runs", type=int, help="on BBOB, the number of instances")
    parser.add_argument("--max-evals", type=int)
    arguments = parser.parse_args()
    suites[arguments.suite](arguments)
