import numpy as np
import pytest
from scipy import stats

from sccflow.study.statistics import anova, compare, deviation, holm
from sccflow.study.tables import Table


def noise(*shape):
    return np.random.default_rng(1).normal(size=shape)


def test_on_one_instance_anova_and_tukey_are_scipys():
    rpd = noise(3, 1, 8) + np.arange(3)[:, None, None]
    found, groups = compare(rpd), rpd[:, 0]
    assert found.anova.effects[0][2:4] == pytest.approx(tuple(stats.f_oneway(*groups)))
    interval = stats.tukey_hsd(*groups).confidence_interval()
    assert found.tukey[0] + found.tukey[1] == pytest.approx(
        (interval.high - interval.low)[0, 1] / 2
    )


def test_blocks_make_anova_a_paired_test():
    rpd = noise(2, 12, 1) + 50 * np.arange(12)[:, None]
    found = compare(rpd)
    assert found.anova.effects[0].p == pytest.approx(stats.ttest_rel(*rpd[:, :, 0]).pvalue)
    assert found.pairs[0].p == pytest.approx(stats.wilcoxon(*rpd[:, :, 0]).pvalue)


def test_rank_tests_pair_instances_where_there_are_many():
    rpd = noise(3, 12, 4)
    assert compare(rpd).friedman == pytest.approx(stats.friedmanchisquare(*rpd.mean(axis=2)).pvalue)


def test_main_effects_find_the_factor_that_matters():
    rpd = noise(4, 5, 3) + np.array([0, 0, 3, 3])[:, None, None]
    rpd[0, 0, 0] = np.nan
    (strong, idle), _, freedom = anova(
        rpd, {"strong": "a a b b".split(), "idle": "x y x y".split()}
    )
    assert strong.p < 1e-9 and idle.p > 0.05
    assert freedom == 59 - 5 - 2


def test_interactions_have_the_textbooks_sums_of_squares():
    rpd = noise(6, 4, 3) + np.array([0, 1, 2, 2, 1, 0])[:, None, None]
    factors = {"a": list("xxxyyy"), "b": list("pqrpqr")}
    (a, b, both), variance, freedom = anova(rpd, factors, interactions=True)
    cells = rpd.mean(axis=(1, 2)).reshape(2, 3) - rpd.mean()
    across, down = cells.mean(axis=1, keepdims=True), cells.mean(axis=0)
    squares = (
        36 * (across**2).sum(),
        24 * (down**2).sum(),
        12 * ((cells - across - down) ** 2).sum(),
    )
    assert (a.squares, b.squares, both.squares) == pytest.approx(squares)
    assert (a.freedom, b.freedom, both.freedom, freedom) == (1, 2, 2, 72 - 4 - 5)
    assert both.f == pytest.approx(squares[2] / 2 / variance) and both.p < 1e-6


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("shape", [(3, 4, 2), (2, 1, 1)])
def test_equal_algorithms_do_not_differ(shape):
    found = compare(np.zeros(shape))
    assert not found.anova.effects[0].p < 0.05 and not found.friedman < 0.05
    assert {pair.holm for pair in found.pairs} == {1}


def test_holm():
    assert holm([0.04, 0.01, 0.03, 0.6]) == pytest.approx([0.09, 0.04, 0.09, 0.6])


def test_deviation_from_zero_is_finite():
    assert deviation(np.array([110, 0, 3]), np.array([100, 0, 0])).tolist() == [10, 0, 300]


def test_latex_groups_columns_and_sets_the_best_in_bold():
    table = Table(["n", ("a_1", "mean"), ("a_1", "SD")], [["x", -1.0, -1e-9]], {(0, 1)})
    assert table.latex("5 %").splitlines()[:8] == [
        r"% \caption{5 \%}",
        r"\begin{tabular}{lrr}",
        r"\toprule",
        r"\multicolumn{1}{c}{} & \multicolumn{2}{c}{a\_1} \\",
        r"\cmidrule(lr){2-3}",
        r"n & mean & SD \\",
        r"\midrule",
        r"x & \textbf{\boldmath $-$1.00} & 0.00 \\",
    ]


def test_a_wide_latex_table_is_stacked():
    columns = [(name, kind) for name in "abcdefg" for kind in ("mean", "SD")]
    text = Table(["n", *columns], [["x", *range(14)]]).latex()
    assert [line for line in text.splitlines() if line.startswith("x")] == [
        r"x & 0 & 1 & 2 & 3 & 4 & 5 & 6 & 7 & 8 & 9 \\",
        r"x & 10 & 11 & 12 & 13 \\",
    ]


def test_names_stay_text_in_tables():
    table = Table(["name", "rpd"], [["=1+1", -1.0], ["<b>$x_1$|", float("nan")]])
    assert table.csv().splitlines()[1] == "'=1+1,-1"
    assert r"| \<b>\$x_1\$\| | - |" in table.markdown()
    assert r"\textless{}b\textgreater{}\$x\_1\$" in table.latex()
