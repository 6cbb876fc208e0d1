"""One small grid that the tests of studies share, so that they share its compiled code."""

import numpy as np

import jaxopt_hybrid as jh

PSO = "pso(population=6)"
SMALL = {"runs": 3, "max_evals": 60}


def bowl(x, centre):
    return ((x - centre) ** 2).sum()


def problem(name="a", centre=0.5, bounds=(-2, 2), **options):
    return jh.Problem(bowl, bounds, dim=2, args=(centre,), name=name, **options)


def small(algorithms=PSO, problems=None, **options):
    """Run a study, by default of PSO on two bowls."""
    problems = [problem("a"), problem("b", 1.0)] if problems is None else problems
    return jh.study(algorithms, problems, **(SMALL | options))


def assert_same(first, second):
    """Check that two studies hold the same cells in the same order, bit for bit."""
    ours, theirs = first._data, second._data
    assert list(ours.cells) == list(theirs.cells)
    assert (ours.problems, ours.algorithms) == (theirs.problems, theirs.algorithms)
    for key, cell in ours.cells.items():
        for name in ("run", "fun", "violation", "nfev", "njev", "x", "history", "history_evals"):
            np.testing.assert_array_equal(
                getattr(cell, name), getattr(theirs.cells[key], name), strict=True
            )


def contents(folder):
    """Return the bytes of every file below a folder."""
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
