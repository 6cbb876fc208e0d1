"""jSO and L-SRTDE against the errors of their competition entries."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import jaxopt_hybrid as jh

RUNS = 25
# The authors' own L-SRTDE misses its published errors on these at 30, and minionpy's at 10.
IRREPRODUCIBLE = {("lsrtde", 30): ["F16", "F29", "F30"], ("lsrtde", 10): ["F4", "F19"]}


@pytest.mark.slow
@pytest.mark.parametrize("dim", [10, 30])
@pytest.mark.parametrize(("name", "their_runs"), [("jso", 51), ("lsrtde", 25)])
def test_mean_errors(shared_data, name, their_runs, dim):
    table = pd.read_csv(shared_data.parent / "published" / f"{name}_cec2017.csv")
    table = table[table.table == f"D{dim}"].pivot(
        index="problem", columns="statistic", values="value"
    )
    theirs = table.drop(["F2", *IRREPRODUCIBLE.get((name, dim), [])], errors="ignore")
    problems = {label: jh.problem(f"cec2017/{label}", dim) for label in theirs.index}
    frame = jh.study(name, problems, runs=RUNS, max_evals=10_000 * dim).to_frame()
    ours = frame.groupby("problem").error.agg(["mean", "std"]).loc[theirs.index]
    # Welch's test, with a floor for the table's five digits and for errors that count as 0.
    spread = np.sqrt(ours["std"] ** 2 / RUNS + theirs["std"] ** 2 / their_runs)
    excess = abs(ours["mean"] - theirs["mean"]) - 1e-4 * theirs["mean"] - 1e-8
    limit = stats.t.isf(0.01 / (2 * len(theirs)), RUNS - 1)
    assert theirs.index[excess > limit * spread].tolist() == []
