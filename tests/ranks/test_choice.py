"""What the default method chooses, what it warns of, and a slice of the study of its size."""

from functools import partial

import numpy as np
import pytest

from benchmarks.studies import rank_designs as designs
from benchmarks.studies.rank_size import rejections
from fastedf import FastEDFWarning, Sample, rank_test

LATE = designs.from_regimes("few_new_many_late")
# The pooled fit cannot say how many fail at ages at which nobody is watched.
IN_A_GAP = pytest.mark.filterwarnings("ignore::fastedf.NotUniqueWarning")


@pytest.mark.parametrize(
    "design",
    [
        LATE,
        designs.from_regimes("long_and_short"),
        designs.UNEQUAL["Windows of 20; of 4: 100, 100"],
    ],
)
def test_the_default_holds_the_level_that_permutation_misses(design):
    # A test of size 5% rejects 3 to 19 of 200 samples with a chance of 99.5%.
    found = rejections(design, ["auto", "asymptotic"], 200)
    assert 0.015 <= found["auto"] <= 0.095
    assert not 0.015 <= found["asymptotic"] <= 0.095


@pytest.mark.parametrize("hazard", [1, 5])
@pytest.mark.parametrize(
    "scheme", [designs.followed, designs.inspected, designs.once, designs.late, designs.windowed]
)
def test_groups_watched_alike_keep_the_permutation_test_however_they_fail(scheme, hazard):
    design = designs.groups_of([partial(scheme, hazard=hazard), scheme], (100, 300))
    assert rejections(design, ["auto"], 20)["Chose score"] <= 0.1


@pytest.mark.filterwarnings("ignore::fastedf.FastEDFWarning")
@pytest.mark.parametrize("name", designs.HARDER)
def test_the_result_names_the_method_that_repeats_it(name):
    sample, groups, options = designs.HARDER[name](1)
    chosen = rank_test(sample, groups, **options)
    assert rank_test(sample, groups, method=chosen.method, **options).pvalue == chosen.pvalue


@pytest.mark.parametrize("method", ["asymptotic", "monte_carlo", "exact"])
def test_a_permutation_method_warns_of_groups_watched_differently(method):
    # One lot is inspected at 1 and 2, and the other at 1 alone.
    sample = Sample([0, 1, 2, 0, 1], [1, 2, None, 1, None], weights=[5, 20, 25, 6, 44])
    with pytest.warns(FastEDFWarning, match=f'watched differently.* "{method}"'):
        assert rank_test(sample, list("AAABB"), method=method).method == method


def apart(n, entry):
    """One group followed to the age of 5, and one that enters from `entry` to 10."""
    rng = np.random.default_rng(0)
    start = np.append(np.zeros(n), np.linspace(entry, 10, n))
    life, end = start + rng.exponential(5, 2 * n), np.repeat([5, 30], n)
    return Sample.from_events(np.minimum(life, end), life <= end, entry=start), end


@IN_A_GAP
@pytest.mark.parametrize("method", ["auto", "score"])
@pytest.mark.parametrize("n", [4, 200, 20_000])
def test_groups_that_never_overlap_are_not_compared(n, method):
    with pytest.warns(FastEDFWarning, match="overlap too little"):
        result = rank_test(*apart(n, 6), method=method)
    assert (result.statistic, result.pvalue, result.df) == (0, 1, 0)
    assert "overlap too little" in repr(result)


def test_groups_that_barely_overlap_draw_a_warning():
    with pytest.warns(FastEDFWarning, match="overlap too little to be compared well"):
        assert rank_test(*apart(200, 4.7)).df == 1


@IN_A_GAP
def test_a_group_that_overlaps_no_other_costs_a_degree_of_freedom():
    sample, end = apart(200, 6)
    groups = np.where(end == 5, np.arange(400) % 2, 2)
    with pytest.warns(FastEDFWarning, match="only 1 of its 2 degrees"):
        whole = rank_test(sample, groups)
    part = rank_test(sample.take(end == 5), groups[:200], method="score")
    assert whole.statistic == pytest.approx(part.statistic**2)


def test_the_result_explains_itself_and_escapes_its_labels():
    sample, groups, _ = LATE(0)
    result = rank_test(sample, np.array(["<b>new", "late"])[groups])
    for shown in (repr(result), result._repr_html_()):
        assert "(score, two-sided)" in shown
        assert "watched differently" in shown
    assert "&lt;b&gt;new" in result._repr_html_()
