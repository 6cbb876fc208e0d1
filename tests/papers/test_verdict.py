"""The rule, on sources whose truth is known."""

import numpy as np
import pytest
from scipy import stats

from jaxopt_hybrid.analysis.data import CellData, ProblemInfo, StudyData
from jaxopt_hybrid.papers import verdict
from jaxopt_hybrid.papers.measures import Measures
from jaxopt_hybrid.papers.published import Figure, figures_of

SOURCES = {
    "narrow": lambda rng: rng.normal(25, 0.5, 30),
    "many decades": lambda rng: 10 ** rng.normal(-4, 2, 30),
    "solved or trapped": lambda rng: rng.exponential(0.01, 30) * (rng.random(30) < 0.4),
}
STATISTICS = {"best": np.min, "mean": np.mean, "worst_error": np.max, "std": np.std}


def measures(samples, optimum=0.0):
    cells = {
        key: CellData(np.arange(len(fun)), np.array(fun), np.zeros(len(fun)))
        for key, fun in samples.items()
    }
    problems = {problem: ProblemInfo(optimum=optimum) for problem, _ in samples}
    algorithms = {algorithm: algorithm for _, algorithm in samples}
    return Measures(StudyData(problems, algorithms, cells), next(iter(algorithms)), 30, 0.0)


def figure(statistic, printed, problem="P", algorithm="A"):
    return Figure("", "1", problem, algorithm, statistic, printed, "", "")


@pytest.mark.parametrize("source", SOURCES)
def test_a_paper_with_the_same_algorithm_nearly_always_agrees(source):
    rng, verdicts = np.random.default_rng(0), []
    for _ in range(40):
        measure, theirs = measures({("P", "A"): SOURCES[source](rng)}), SOURCES[source](rng)
        verdicts += [measure(figure(n, f"{f(theirs):.3e}")).verdict for n, f in STATISTICS.items()]
    assert verdicts.count(verdict.AGREES) >= 0.95 * len(verdicts)


@pytest.mark.parametrize(
    ("printed", "expected"),
    [("-74.00", verdict.BETTER), ("-76.00", verdict.WORSE), ("-8E1", verdict.AGREES)],
)
def test_two_deviations_apart_is_seen_unless_rounding_hides_it(printed, expected):
    ours = SOURCES["narrow"](np.random.default_rng(0)) - 100
    measured = measures({("P", "A"): ours}, optimum=-100.0)(figure("mean", printed))
    assert measured.verdict == expected
    assert measured.low < measured.ours == pytest.approx(ours.mean())


def test_errors_at_the_level_of_rounding_are_zero():
    measure = measures({("P", "A"): [4e-16] * 30})
    assert measure(figure("mean", "1e-150")).verdict == verdict.AGREES
    assert measure(figure("mean", "1e-9")).verdict == verdict.BETTER


def test_figures_across_problems_follow_from_the_papers_own_means():
    printed = [f for f in figures_of("sga") if f.part == "tours"]
    means = {
        (f.problem, f.algorithm): [float(f.printed)]
        for f in printed
        if f.statistic == "mean_error_pct"
    }
    measure = measures(dict(sorted(means.items(), key=lambda item: item[0][1] != "SGA")))
    across = ("wins", "ties", "losses", "oe_pct", "mean_rank", "rank", "wilcoxon_p")
    for f in printed:
        # The paper's 0.0156 against HPSOM does not follow from its table.
        if f.statistic in across and (f.statistic, f.algorithm) != ("wilcoxon_p", "HPSOM"):
            assert measure(f).verdict == verdict.AGREES, f


def test_the_t_test_is_scipys():
    a, b = np.random.default_rng(0).normal([[5], [5.5]], 1, (2, 30))
    measured = measures({("P", "A"): a, ("P", "B"): b})(figure("t_test_p", "0.9", algorithm="B"))
    assert measured.ours == pytest.approx(stats.ttest_ind(a, b).pvalue)
