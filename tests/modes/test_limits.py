"""The errors and limits of a mode's incidence."""

import numpy as np
import pytest
from scipy import stats

from fastedf import Sample, fit_modes
from fastedf.modes.variance import ModeVariance
from tests.modes.oracle import ModeOracle, random_case
from tests.modes.test_maximum import field, fitted


@pytest.mark.parametrize(
    ("t", "mode", "count"), [(1, "b", 0), (2, "b", 1), (2, "a", 30), (3, "b", 20)]
)
def test_without_censoring_they_are_clopper_and_pearsons(t, mode, count):
    """SciPy's exact limits."""
    sample = Sample([1, 2, 1.8, 3], [1, 2, 1.8, 3], weights=[20, 1, 10, 19])
    result, exact = fit_modes(sample, list("abab")), stats.binomtest(count, 50).proportion_ci()
    assert result.confidence_interval(t, mode) == pytest.approx(tuple(exact), abs=1e-6)


def test_a_mode_found_later_may_have_struck_unseen():
    """Ten units inspected at 1 are all that bound mode b then, though a thousand are seen at 2."""
    sample = Sample([0, 1, 0, 0, 2], [1, None, 2, 2, None], weights=[1, 9, 300, 400, 300])
    high = fit_modes(sample, ["a", "", "a", "b", ""]).confidence_interval(1, "b")[1]
    assert stats.binomtest(0, 10).proportion_ci().high * 0.8 < high < 0.44


def test_one_sided_limits_and_shapes():
    result, t = fit_modes(*field(200, "inspection")), np.array([[3, np.nan], [6, 9]])
    low, high = result.confidence_interval(t, "wear", 0.8)
    assert np.isnan(low + high).tolist() == [[False, True], [False, False]]
    assert result.confidence_interval(6, "wear", 0.9, alternative="less") == (
        0,
        pytest.approx(high[1, 0]),
    )
    assert result.confidence_interval(6, "wear", 0.9, alternative="greater") == (
        pytest.approx(low[1, 0]),
        1,
    )
    with pytest.raises(ValueError, match="confidence_level"):
        result.confidence_interval(6, "wear", 95)


def test_a_thin_early_risk_set_keeps_a_rare_modes_limit_high():
    """Five units were watched up to 10, and a mode that strikes 20% of units could miss them."""
    sample = Sample([11, 12, 13], [11, 12, None], trunc_left=[0, 10, 10], weights=[5, 1, 5000])
    assert fit_modes(sample, ["a", "b", ""]).confidence_interval(11.5, "b")[1] > 0.4


def test_the_low_limit_is_zero_until_the_mode_is_known_to_have_struck():
    """By hand: the entries at 1 draw all of the wear before them, yet none was found until 4."""
    sample = Sample(
        [0, 0, 6, 6], [4, 5, None, None], trunc_left=[0, 0, 0, 1], weights=[5, 5, 50, 50]
    )
    result = fit_modes(sample, ["wear", "seal", "", ""])
    assert result.cdf(2, "wear") == pytest.approx(5 / 60)
    low = result.confidence_interval([2, 3.9, 4], "wear")[0]
    assert low[:2].tolist() == [0, 0]
    assert 0 < low[2] < 5 / 60


def test_the_closed_form_is_the_inverse_information():
    """On grouped data with late entry and masking, also inside the classes."""
    left, right = [0, 0, 0, 1, 1, 1, 2, 2, 3], [1, 1, 1, None, 2, 2, 3, None, None]
    sample = Sample(left, right, trunc_left=[0] * 5 + [1] * 4, weights=range(2, 11))
    whole = fit_modes(sample, ["a", "b", "", "", "a", "b", "a", "", ""])
    for curves in whole._curves, whole.conditional(after=1)._curves:
        variance, t = ModeVariance(curves), np.array([0.3, 1, 1.5, 2, 2.9, 3])
        assert variance.is_product_limit
        for tally in curves.estimate(0), curves.estimate(None), curves.bound(1, "upper"):
            assert variance(t, tally) == pytest.approx(variance._by_information(t, tally))
        late = np.array([4.0])
        assert variance(late, tally) == pytest.approx(variance._by_information(late, tally))


@pytest.mark.parametrize("seed", [1, 3, 5, 7])
def test_sampling_weights_give_the_oracles_sandwich(seed):
    case = random_case(seed, masked=False, truncation=0, n_modes=2)
    result, oracle = fitted(case, weight_type="sampling"), ModeOracle(**case)
    mass, table = oracle.masses_of(result.table()), result.table()
    for mode, t in zip(table.mode, table.right, strict=True):
        if mode and not np.isnan(result.cdf(t, mode)):
            assert result.se(t, mode) == pytest.approx(oracle.se(mass, t, mode, True), abs=1e-7)


def test_a_conditional_error_is_a_proportions():
    """By hand: 30 units fail in (1, 4], and 10 of them by mode a."""
    sample = Sample([0, 1, 1, 4], [1, 3, 4, 6], weights=[7, 10, 20, 9])
    part = fit_modes(sample, list("aabb")).conditional(1, 4)
    assert (part.cdf(3, "a"), part.se(3, "a")) == pytest.approx((1 / 3, (2 / 9 / 30) ** 0.5))
    exact = stats.binomtest(10, 30).proportion_ci()
    assert part.confidence_interval(4, "a")[1] == pytest.approx(exact.high)
    assert 0.1 < part.confidence_interval(4, "a")[0] <= exact.low + 1e-9


def test_weighted_rows_and_their_copies_agree():
    sample, modes = field(40, "late_entry", seed=3)
    copies = np.arange(40).repeat(weights := np.arange(40) % 3)
    tables = [
        fit_modes(*data).table(at=[6, 12])
        for data in ((sample._reweighted(weights), modes), (sample.take(copies), modes[copies]))
    ]
    for name in "cdf", "se", "low", "high":
        assert tables[0][name] == pytest.approx(tables[1][name], abs=1e-6)
