import itertools
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

import jaxopt_hybrid as jh
from jaxopt_hybrid.analysis.significance import holm
from tests.results import cell, history_cell, study_of, study_of_means

RNG = np.random.default_rng(0)
TIED = {name: RNG.integers(1, 8, 20) + shift for name, shift in zip("abc", (0, 1, 3), strict=True)}
UNEVEN = {
    name: RNG.normal(9 + n / 10, n / 9, n) for name, n in zip("abc", (7, 12, 20), strict=True)
}
MEANS = RNG.integers(1, 7, (20, 4)) + np.array([0, 0, 1, 3])
TESTS = ["ranksum", "signedrank", "t", "welch", "tukey"]
SIDES = [("two-sided", "two-sided"), ("better", "less"), ("worse", "greater")]


def test_summary_matches_pandas():
    study = study_of({"F": UNEVEN, "G": TIED})
    groups = study.to_frame().groupby(["problem", "algorithm"])["fun"]
    expected = groups.agg(best="min", mean="mean", std="std", median="median", worst="max")
    pd.testing.assert_frame_equal(study.summary()[expected.columns], expected)


def test_summary_drops_the_worst_and_counts_successes():
    study = study_of({"F": {"a": [9, 5, 7, 5 + 1e-9, 100]}}, optimum=5)
    row = study.summary(of="error", drop_worst=2).iloc[0]
    assert (row["mean"], row["worst"], row["success"], row["runs"]) == approx((2 / 3, 2, 0.4, 5))


@pytest.mark.parametrize("scale", [1e-251, 1e300])
def test_extreme_values_keep_their_statistics(scale):
    plain = study_of({"F": UNEVEN})
    scaled = study_of({"F": {name: scale * values for name, values in UNEVEN.items()}})
    assert (scaled.summary()["std"] / scale).tolist() == approx(plain.summary()["std"].tolist())
    for test in TESTS:
        assert scaled.compare(test=test, tolerance=0).p.tolist() == approx(
            plain.compare(test=test).p.tolist()
        )


@pytest.mark.parametrize(("ours", "side"), SIDES)
@pytest.mark.parametrize("samples", [TIED, UNEVEN])
def test_two_sample_tests_match_scipy(samples, ours, side):
    oracles = {
        "ranksum": lambda a, b: stats.mannwhitneyu(a, b, alternative=side),
        "signedrank": lambda a, b: stats.wilcoxon(a, b[: len(a)], alternative=side),
        "t": lambda a, b: stats.ttest_ind(a, b, alternative=side),
        "welch": lambda a, b: stats.ttest_ind(a, b, equal_var=False, alternative=side),
    }
    for test, oracle in oracles.items():
        table = study_of({"F": samples}).compare("A", test=test, alternative=ours)
        for name in "bc":
            row, expected = table.loc["F", name], oracle(samples["a"], samples[name])
            assert (row.statistic, row.p) == approx((expected.statistic, expected.pvalue))


@pytest.mark.parametrize("samples", [TIED, UNEVEN])
def test_anova_and_tukey_match_scipy(samples):
    study = study_of({"F": samples})
    row = study.anova().loc["F"]
    assert (row.statistic, row.p) == approx(tuple(stats.f_oneway(*samples.values())))
    expected = stats.tukey_hsd(*samples.values()).pvalue[0, 1:]
    assert study.compare(test="tukey").p_adjusted.to_numpy() == approx(expected)


def test_a12_counts_the_pairs_that_the_reference_wins():
    pairs = [(x < y) + (x == y) / 2 for x, y in itertools.product(TIED["a"], TIED["c"])]
    row = study_of({"F": TIED}).compare("a").loc["F", "c"]
    assert (row.a12, row.verdict, row.winner) == (approx(np.mean(pairs)), "better", "a")


@given(st.lists(st.floats(0, 1), min_size=1, max_size=8), st.sampled_from([0.01, 0.05, 0.3]))
def test_holm_rejects_what_the_stepwise_rule_rejects(p, alpha):
    steps = itertools.takewhile(lambda s: s[1] * (len(p) - s[0]) <= alpha, enumerate(sorted(p)))
    adjusted = holm(np.array([*p, np.nan]))[:-1]
    assert sorted(np.array(p)[adjusted <= alpha]) == [value for _, value in steps]


def test_holm_covers_each_problem_or_the_table():
    study = study_of({"F": TIED, "G": UNEVEN})
    plain = study.compare(correction=None).p_adjusted
    assert study.compare().p_adjusted["F"].min() == approx(2 * plain["F"].min())
    assert study.compare(correction="holm-all").p_adjusted.min() == approx(4 * plain.min())


def test_ranks_wins_ties_and_losses():
    study = study_of_means([[1, 2, 3], [1, 1, 2], [3, 1, 2], [2, 2, 2]])
    assert study.ranks().reset_index().to_numpy().tolist() == [
        ["b", 1.625, 1, 2, 1, 75],
        ["a", 1.875, 1, 2, 1, 75],
        ["c", 2.5, 0, 1, 3, 25],
    ]
    assert study.ranks(ties="min").mean_rank.to_dict() == {"a": 1.5, "b": 1.25, "c": 2.25}


def test_ranks_by_other_figures():
    study = study_of({"F": {"a": [1, 5, 90], "b": [4, 4.5, 60], "c": [3, 20, 21]}})
    first = [study.ranks(by=by).index[0] for by in ("best", "median", "mean", "worst")]
    assert first == list("abcc")


def test_friedman_matches_scipy_and_an_anova_of_ranks():
    result = study_of_means(MEANS).friedman()
    assert (result.statistic, result.p) == approx(tuple(stats.friedmanchisquare(*MEANS.T)))
    ranks = stats.rankdata(MEANS, axis=1)
    between = 20 * ((ranks.mean(axis=0) - 2.5) ** 2).sum() / 3
    f = between / (((ranks - ranks.mean(axis=0)) ** 2).sum() / 57)
    assert (result.iman_davenport, result.p_iman_davenport) == approx((f, stats.f.sf(f, 3, 57)))
    assert result.verdict == "different"


def test_friedman_gives_the_exact_chance_of_full_agreement():
    result = study_of_means([[1, 2, 3], [1, 2, 3]]).friedman()
    assert (result.p_iman_davenport, result.verdict) == (approx(1 / 6), "too few to test")


@pytest.mark.parametrize(("ours", "side"), SIDES)
def test_pairs_across_problems_match_scipy(ours, side):
    table = study_of_means(MEANS).pairwise(alternative=ours)
    for (i, j), row in zip(itertools.combinations(range(4), 2), table.itertuples(), strict=True):
        a, b = MEANS[:, i], MEANS[:, j]
        assert row.p == approx(stats.wilcoxon(a, b, alternative=side).pvalue)
        assert row.r_plus == stats.wilcoxon(b, a, alternative="greater").statistic
        assert (row.wins, row.ties, row.losses) == ((a < b).sum(), (a == b).sum(), (a > b).sum())


@given(
    st.lists(st.sampled_from([-3, -2, -1, 1, 2]), min_size=2, max_size=6), st.sampled_from(SIDES)
)
def test_few_tied_differences_match_scipy(gaps, sides):
    study = study_of({"F": {"a": np.add(gaps, 9), "b": [9] * len(gaps)}})
    row = study.compare(test="signedrank", alternative=sides[0]).iloc[0]
    assert (row.statistic, row.p) == approx(tuple(stats.wilcoxon(gaps, alternative=sides[1])))


def test_a_one_sided_test_is_exact_and_drops_ties():
    study = study_of_means([[1, 1]] + [[1, 2 + i] for i in range(8)])
    assert study.pairwise("a", alternative="better").p.item() == approx(2**-8)


def test_bootstrap_intervals_agree_with_the_normal_one_and_repeat():
    values = np.random.default_rng(1).normal(10, 2, 400)
    study = study_of({"F": {"a": values, "b": [3, 3], "c": [4]}})
    table = study.intervals().loc["F"]
    expected = stats.norm.interval(0.95, values.mean(), stats.sem(values))
    assert table.loc["a", ["low", "high"]].tolist() == approx(expected, abs=0.02)
    assert table.loc["b"].tolist() == [3, 3, 3]
    assert np.isnan(table.loc["c", "low"])
    pd.testing.assert_frame_equal(study.intervals("median"), study.intervals("median"))


@pytest.mark.parametrize("sign", [1, -1])
def test_expected_running_time_and_ecdf_by_hand(sign):
    history = sign * np.array([[5, 0.5, 0], [np.inf, 3, 2], [0.7, 0.7, 0.7]])
    study = study_of({"F": {"a": history_cell(history, [10, 20, 30])}}, maximize=sign < 0)
    assert study.ert(1).iloc[0].tolist() == [(20 + 30 + 10) / 2, 2, 3]
    assert study.ert().ert.item() == 90
    assert study.ecdf([4, 1])["a"].to_dict() == approx({10: 2 / 6, 20: 5 / 6, 30: 5 / 6})
    assert study.ecdf([4, 1, 0], over="targets")["a"].tolist() == approx([1, 2 / 3, 1 / 3])


@pytest.mark.parametrize("optimum", [0.0, None])
def test_errors_below_the_tolerance_tie(optimum):
    study = study_of({"F": {"a": np.full(9, 1e-200), "b": np.linspace(1e-12, 1e-9, 9)}}, optimum)
    assert study.compare().verdict.item() == "no difference"
    assert study.ranks().mean_rank.tolist() == [1.5, 1.5]
    assert study.compare(tolerance=0).verdict.item() == "better"


def test_rounding_at_a_local_optimum_is_no_difference():
    study = study_of({"F": {"a": np.full(9, 3.98), "b": np.full(9, np.nextafter(3.98, 4))}})
    assert study.compare().verdict.item() == "no difference"


def test_infeasible_runs_rank_below_feasible_ones_and_nan_last():
    runs = np.arange(1.0, 11)
    row = {"nan": runs * np.nan, "far": cell(runs, 2), "near": cell(runs + 20, 1), "ok": runs + 99}
    study = study_of({f"F{i}": row | {"one": cell(runs, runs == 1)} for i in range(10)})
    assert study.ranks().index.tolist() == ["ok", "one", "near", "far", "nan"]
    assert set(study.pairwise("ok").verdict) == {"better"}
    for test in ("ranksum", "signedrank"):
        assert study.compare("near", test=test).winner["F0"].tolist()[:3] == ["near", "near", "ok"]
    assert set(study.compare("ok", test="t").verdict) == {"not testable"}
    assert study.summary().loc[("F0", "one"), ["best", "feasible"]].tolist() == [2, 0.9]


def test_maximising_mirrors_minimising():
    low = study_of({"F": TIED})
    high = study_of({"F": {name: -values for name, values in TIED.items()}}, maximize=True)
    figures = ["best", "mean", "median", "worst"]
    pd.testing.assert_frame_equal(high.summary()[figures], -low.summary()[figures])
    pd.testing.assert_frame_equal(high.compare(), low.compare())
    assert high.to_frame().error.tolist() == low.to_frame().error.tolist()


@pytest.mark.parametrize("test", TESTS)
def test_degenerate_samples_give_no_star(test):
    def verdict(a, b):
        return study_of({"F": {"a": a, "b": b}}).compare(test=test).verdict.item()

    assert verdict([2] * 9, [2] * 9) == verdict(TIED["a"], TIED["a"]) == "no difference"
    assert verdict([1], [2]) == verdict([1], np.arange(2, 99)) == "too few to test"
    assert verdict([1, 1, 1], [2, 2, 2]) in ("too few to test", "not testable")


def test_one_problem_is_too_few_and_absent_cells_are_left_out():
    study = study_of({"F": TIED, "G": {"b": [1, 2], "c": [3, 4]}})
    assert study.friedman().verdict == "too few to test"
    assert set(study.pairwise().verdict) == {"too few to test"}
    assert study.ranks().mean_rank.tolist() == [1, 2, 3]
    assert study.compare("a").index.tolist() == [("F", "b"), ("F", "c")]
    assert "no results for a on G" in str(study)


@pytest.mark.parametrize("test", ["signedrank", "t"])
def test_copies_of_one_distribution_differ_at_the_tests_level(test):
    draws = np.random.default_rng(2).lognormal(size=(400, 2, 30)).round(1)
    study = study_of({f"F{i}": {"a": a, "b": b} for i, (a, b) in enumerate(draws)})
    false = (study.compare(test=test).winner != "").sum()
    assert 0 < false <= stats.binom.ppf(0.99, 400, 0.05)


VALUES = st.sampled_from([0, 1e-300, 1e-9, 1, 2, -3, 1e308, -1e308, np.inf, -np.inf, np.nan])
CELLS = st.lists(st.tuples(VALUES, st.sampled_from([0, 0, 0, 1])), min_size=1, max_size=5)
ROWS = st.dictionaries(st.sampled_from("abc"), CELLS, min_size=1)


@given(st.lists(ROWS, min_size=1, max_size=3), st.sampled_from([None, 0.0]), st.booleans())
def test_no_values_crash_a_statistic(rows, optimum, maximize):
    table = {f"F{i}": {a: cell(*np.array(c).T) for a, c in r.items()} for i, r in enumerate(rows)}
    study = study_of(table, optimum, maximize)
    results = [study.compare(test=test) for test in TESTS] + [study.pairwise(), study.anova()]
    assert all(result.p.dropna().between(0, 1).all() for result in results)
    assert len(study.intervals()) == len(study.summary()) == sum(map(len, rows))
    ranks = study.ranks().mean_rank.dropna()
    assert ranks.sum() == approx(len(ranks) * (len(ranks) + 1) / 2)
    assert study.friedman().algorithms == len(study.ranks())
    assert "F0" in str(study) and "F0" in study._repr_html_()


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda s: s.compare("d"), "unknown algorithm 'd'"),
        (lambda s: s.compare(test="rank"), "Did you mean 'ranksum'"),
        (lambda s: s.compare(alpha=5), "alpha"),
        (lambda s: s.compare(test="tukey", alternative="better"), "two-sided"),
        (lambda s: s.ranks(tolerance=-1), "tolerance"),
        (lambda s: s.summary(drop_worst=20), "has 20 runs"),
        (lambda s: s.summary(of="error"), "no known optimum"),
        (lambda s: s.ert(), "no history"),
    ],
)
def test_bad_arguments_are_named(call, words):
    with pytest.raises(ValueError, match=words):
        call(study_of({"F": TIED}, optimum=None))


def test_printing_a_study_loads_nothing_heavy():
    code = (
        "import sys; from jaxopt_hybrid import Study\n"
        "s = Study.from_frame({'problem': ['F', 'G'], 'a': [1, 2], 'b': [3, 4]})\n"
        "str(s), s.summary(), s.ranks(), s._repr_html_()\n"
        "print({'jax', 'matplotlib', 'scipy.stats'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_copies_of_one_algorithm_differ_at_the_tests_level():
    runs = jh.minimize(jh.problem("rastrigin", 5), algorithm="pso", runs=12_000, max_evals=500)
    copies = runs.run_fun.reshape(200, 2, 30)
    study = study_of({f"F{i}": {"a": a, "b": b} for i, (a, b) in enumerate(copies)})
    assert 0 < (study.compare().winner != "").sum() <= stats.binom.ppf(0.99, 200, 0.05)
