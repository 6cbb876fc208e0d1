"""The protocol of the HCCMGA paper."""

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

_ALGORITHMS = {"HCCMGA": "hccmga(variant=reference)"} | {
    label: f"{label.lower()}(population=40)" for label in ("COA", "MGO", "GWO", "WOA", "SCA")
}
_READINGS = variants("HCCMGA", "printed") | {"HCCMGA, no exchange": "hccmga(exchange=false)"}
_AS_RUN = {"F6": "F6s"}

PAPER = Paper(
    citation='Lee, Lee and Khor, "Hybrid cooperative crayfish and mountain gazelle algorithm for '
    'global optimization"',
    own=["HCCMGA"],
    fitted="The rules are those of the authors' programs, made synchronous. None was fitted.",
    parts={
        "functions": Part(
            "F1 to F13",
            Experiment(
                members("classic", numbered(13), _AS_RUN),
                [Group(_ALGORITHMS, iterations=500)],
                30,
                "F6 is the step function without its floor, as the authors ran it.",
            ),
            Experiment(
                members("classic", numbered(13), _AS_RUN, shift=SHIFT),
                [Group(_ALGORITHMS | _READINGS | BASELINES, max_evals=20_000)],
                30,
                "The optima are shifted, and all get the budget that most had in the paper.",
            ),
        )
    },
)
