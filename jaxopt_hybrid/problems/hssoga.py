"""The eleven functions of the HSSOGA paper."""

from jaxopt_hybrid.problems.entry import Suite

SUITE = Suite(
    "The eleven functions of Raj, Ahmedy, Idris and Noor (2022), as they ran them",
    {
        "F1": "sphere",
        "F2": "sum_of_squares",
        "F3": "zakharov",
        "F4": "rosenbrock",
        "F5": "smooth_step",
        "F6": "griewank",
        "F7": "ackley",
        "F8": "rastrigin",
        "F9": "schwefel",
        "F10": "michalewicz",
        "F11": "egg_crate_as_run",
    },
)
