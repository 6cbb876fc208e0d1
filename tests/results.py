"""Studies made from given numbers, with no optimizer."""

import numpy as np

from jaxopt_hybrid import Study
from jaxopt_hybrid.analysis.data import CellData, ProblemInfo, StudyData

AWKWARD = ["<b>A&B</b>", "my_alg 50%", "=1+1", "../x"]


def cell(fun, violation=0.0, nfev=100, **more):
    fun = np.asarray(fun, float)
    ones = np.ones(len(fun), int)
    return CellData(np.arange(len(fun)), fun, violation * ones * 1.0, nfev * ones, **more)


def history_cell(history, evals, **more):
    history = np.asarray(history, float)
    more = {"nfev": evals[-1], "history": history, "history_evals": np.array(evals)} | more
    return cell(history[:, -1], **more)


def study_of(table, optimum=0.0, maximize=False, **more):
    """Return the study of {problem: {algorithm: values or a cell}}."""
    cells = {
        (problem, name): values if isinstance(values, CellData) else cell(values)
        for problem, row in table.items()
        for name, values in row.items()
    }
    problems = {problem: ProblemInfo(2, optimum, maximize) for problem in table}
    return Study(StudyData(problems, {name: name for _, name in cells}, cells, **more))


def study_of_means(matrix):
    """Return a study of one run a cell, with a row a problem and algorithms a, b, c, ..."""
    rows = ({chr(97 + j): [value] for j, value in enumerate(row)} for row in matrix)
    return study_of({f"F{i}": row for i, row in enumerate(rows)})
