"""The protocol of the HSSOGA paper."""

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

_LABELS = ("HSSOGA", "SSO", "GA", "HFPSO", "HPSOGA", "SAGA", "PSOGWO", "HSSOGSA")
_ALGORITHMS = {label: label.lower() for label in _LABELS}
_READINGS = variants("HSSOGA", "corrected", "printed") | variants("SSO", "corrected", "printed")

PAPER = Paper(
    citation='Raj, Ahmedy, Idris and Noor (2022), "A hybrid sperm swarm optimization and genetic '
    'algorithm for unimodal and multimodal optimization problems"',
    own=["HSSOGA"],
    fitted="The rules of HPSOGA and the form of F11 are inferred from the authors' results, SAGA's "
    "rule is a guess, and PSOGWO's inertia and HSSOGSA's decay are those that fit the tables.",
    parts={
        "functions": Part(
            "Eleven functions",
            Experiment(members("hssoga", numbered(11)), [Group(_ALGORITHMS, iterations=1000)], 30),
            Experiment(
                members("hssoga", numbered(11), shift=SHIFT),
                [Group(_ALGORITHMS | _READINGS | BASELINES, max_evals=100_000)],
                30,
                "The optima are shifted, and all get the budget that most had in the paper.",
            ),
            tables=statistics.anova_and_tukey,
        )
    },
)
