"""The protocol of the MSSO paper. Its comparison with Newton's method is in `newton`."""

from jaxopt_hybrid.papers import statistics
from jaxopt_hybrid.papers.protocol import (
    BASELINES,
    SHIFT,
    Experiment,
    Group,
    Paper,
    Part,
    members,
    numbered,
    variants,
)

_PSO = "pso(population=20, inertia=1, damping=0.95, c1=1.5, c2=2, velocity_limit=0.1, wall=reflect)"
_ALGORITHMS = {"MSSO": "msso", "PSO": _PSO} | {
    label: f"{label.lower()}(population=20)" for label in ("HHO", "ALO", "BOA", "EO", "SSO")
}
_READINGS = variants("MSSO", "corrected", "printed")

PAPER = Paper(
    citation="Said Solaiman, Sihwail, Shehadeh, Hashim and Alieyan (2023), "
    '"Hybrid Newton-sperm swarm optimization algorithm for nonlinear systems"',
    own=["MSSO"],
    fitted="The boxes of P1 to P7 and the settings of PSO were fitted to the paper's Table 9.",
    parts={
        "systems": Part(
            "Eight systems",
            Experiment(
                members("msso", numbered(8, "P"), {"P4": "P4_as_run", "P7": "P7_as_run"}),
                [Group(_ALGORITHMS, iterations=50)],
                30,
                "P4 and P7 are the mistyped systems from which the tables were computed.",
            ),
            Experiment(
                members("msso", numbered(8, "P"), shift=SHIFT),
                [Group(_ALGORITHMS | _READINGS | BASELINES, max_evals=1000)],
                30,
                "The systems are the printed ones, with their roots shifted. MSSO also takes a "
                "Jacobian in each step, which the budget does not count.",
            ),
            tables=statistics.t_tests,
        )
    },
)
