"""30 runs of jSO on CEC 2017 functions, beside minionpy's C++ (pip install minionpy).

Ours use all cores; minionpy's runs follow each other on one, and its populations cross into Python
on their way to its C++ functions. Its jSO differs in small ways, so the errors differ too.
"""

import argparse
import sys
import time

import numpy as np

import jaxopt_hybrid as jh


def theirs(number: int, dim: int, runs: int, evaluations: int) -> tuple[float, float]:
    """Return minionpy's seconds for each evaluation, and its mean error."""
    try:
        import minionpy
    except ImportError:
        sys.exit("this benchmark needs minionpy: pip install minionpy")
    f = minionpy.CEC2017Functions(number, dim)
    began = time.perf_counter()
    results = [
        minionpy.Minimizer(f, f.bounds, algo="jSO", maxevals=evaluations, seed=seed).optimize()
        for seed in range(1, runs + 1)
    ]
    seconds = time.perf_counter() - began
    return seconds / sum(r.nfev for r in results), np.mean([r.fun for r in results]) - f.f_opt


def ours(number: int, dim: int, runs: int, evaluations: int) -> tuple[float, float, float]:
    """Return our seconds for each evaluation, our mean error, and the seconds spent compiling."""
    p = jh.problem(f"cec2017/F{number}", dim)
    began = time.perf_counter()
    jh.minimize(p, algorithm="jso", iterations=1)
    compiled = time.perf_counter()
    r = jh.minimize(p, algorithm="jso", runs=runs, max_evals=evaluations)
    seconds = time.perf_counter() - compiled
    return seconds / r.run_nfev.sum(), r.run_fun.mean() - p.optimum, compiled - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--functions", type=int, nargs="+", default=[1, 5, 10, 15, 21, 27])
    parser.add_argument("--dims", type=int, nargs="+", default=[10, 30])
    parser.add_argument("--runs", type=int, default=30)
    parser.add_argument("--their-runs", type=int, default=2, help="their time grows with each run")
    options = parser.parse_args()
    print("            µs an evaluation             our          mean error")
    print("function    ours  minionpy  ratio  compile, s      ours  minionpy")
    ratios = []
    for dim in options.dims:
        for number in options.functions:
            slow, their_error = theirs(number, dim, options.their_runs, 10_000 * dim)
            fast, error, compiling = ours(number, dim, options.runs, 10_000 * dim)
            ratios.append(slow / fast)
            print(
                f"F{number:<2} D={dim:<3} {1e6 * fast:6.2f} {1e6 * slow:9.2f} {ratios[-1]:6.1f} "
                f"{compiling:11.1f} {error:9.3g} {their_error:9.3g}",
                flush=True,
            )
    print(f"geometric mean of the ratios: {np.exp(np.log(ratios).mean()):.1f}")


if __name__ == "__main__":
    main()
