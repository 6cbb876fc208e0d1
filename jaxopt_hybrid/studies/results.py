"""The results of a study."""

import numpy as np
import pandas as pd

from jaxopt_hybrid.analysis.data import StudyData


class Study:
    """Every run of some algorithms on some problems."""

    def __init__(self, data: StudyData) -> None:
        self._data = data

    def to_frame(self) -> pd.DataFrame:
        """Return a row a run: problem, algorithm, run, fun, error, violation and nfev."""
        frames = []
        for (problem, algorithm), cell in self._data.cells.items():
            optimum = self._data.problems[problem].optimum
            sign = -1 if self._data.problems[problem].maximize else 1
            error = np.nan if optimum is None else sign * (cell.fun - optimum)
            columns = {"run": cell.run, "fun": cell.fun, "error": error}
            costs = {"violation": cell.violation, "nfev": cell.nfev}
            frames.append(
                pd.DataFrame({"problem": problem, "algorithm": algorithm} | columns | costs)
            )
        return pd.concat(frames, ignore_index=True)

    def summary(self) -> pd.DataFrame:
        """Return the best, mean, standard deviation, median and worst value of each cell."""
        groups = self.to_frame().groupby(["problem", "algorithm"], sort=False)["fun"]
        return groups.agg(best="min", mean="mean", std="std", median="median", worst="max")
