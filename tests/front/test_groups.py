"""`fit_groups`. The peer is a separate `fit` of each group's rows."""

import pickle
import warnings

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fastedf
from benchmarks.field import FIELD
from benchmarks.workloads import WORKLOADS
from fastedf import DataError, FastEDFWarning, Sample, fit_groups
from fastedf.curve import batch
from fastedf.reports import groups as report
from fastedf.solver import batch as solver_batch
from tests.sample.engines import every

quietly = pytest.mark.filterwarnings("ignore::fastedf.FastEDFWarning")


def cohort(name, n_rows, n_groups, seed=0):
    sample = Sample(**(WORKLOADS | FIELD)[name](n_rows, seed)._asdict())
    return sample, np.random.default_rng(seed + 1).integers(n_groups, size=len(sample))


def assert_as_separate(fits, sample, labels, **options):
    for label, found in fits.items():
        alone = fastedf.fit(sample.take(labels == label), **options)
        assert (found.status, found.converged) == (alone.status, alone.converged)
        for name, column in dict(alone.table(past_breaks=True)).items():
            assert_allclose(found.table(past_breaks=True)[name], column, atol=1e-7)
        assert_array_equal(found._curve.whole.after, alone._curve.whole.after)
        assert_array_equal(found.sample.left, alone.sample.left)
        assert found.loglik == pytest.approx(alone.loglik, rel=1e-10, abs=1e-10)


@quietly
@pytest.mark.parametrize(
    "name",
    ["right_censored", "inspection", "current_status", "late_entry", "fleet", "partly_exact"],
)
@pytest.mark.parametrize("size", [4, 60])
def test_batched_groups_equal_separate_fits(name, size, monkeypatch):
    monkeypatch.setattr(batch, "BATCH_ROWS", 15 * size)
    sample, labels = cohort(name, 40 * size, 40)
    fits = fit_groups(sample, labels)
    assert list(fits) == np.unique(labels).tolist()
    assert len(fits._parts.batched) > len(fits) / 2
    assert_as_separate(fits, sample, labels)


@quietly
@pytest.mark.parametrize("closed", ["left", "both", "neither"])
def test_ties_and_weights_in_batches(closed):
    rng = np.random.default_rng(0)
    left = rng.integers(-3, 6, 400).astype(float)
    right = left + rng.choice([0, 2, 3, np.inf], 400)
    left[rng.random(400) < 0.1] = -np.inf
    weights, labels = rng.choice([0, 0.5, 1, 300], 400), rng.integers(30, size=400)
    weights[labels == 0] *= 1e-200
    sample = Sample(left, right, closed=closed, weights=weights)
    fits = fit_groups(sample, labels)
    assert sorted(fits._parts.batched) == list(range(1, 30))
    assert_as_separate(fits, sample, labels)


@quietly
def test_each_batched_group_has_its_own_certificate():
    fits = fit_groups(*cohort("inspection", 1200, 30), tol=1e-3)
    gaps = [fastedf.check_kkt(e.sample, e.intervals, e.mass).kkt_gap for e in fits.values()]
    assert max(gaps) > 1e-9
    assert_allclose([estimate.kkt_gap for estimate in fits.values()], gaps, atol=1e-11)


@quietly
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("doubly_truncated", {}),
        ("inspection", {"method": "newton"}),
        ("inspection", {"max_iter": 1}),
    ],
)
def test_other_data_and_options_are_fitted_one_by_one(name, options):
    sample, labels = cohort(name, 300, 17)
    assert_as_separate(fit_groups(sample, labels, **options), sample, labels, **options)


def test_a_batch_that_does_not_converge_is_fitted_one_by_one(monkeypatch):
    monkeypatch.setattr(solver_batch, "MAX_ROUNDS", 1)
    sample, labels = cohort("inspection", 1000, 20)
    fits = fit_groups(sample, labels)
    assert not fits._parts.batched
    assert_as_separate(fits, sample, labels)


@quietly
@pytest.mark.parametrize("name", ["right_censored", "inspection", "late_entry", "fleet"])
@pytest.mark.parametrize(
    ("level", "alternative", "opposite", "small"),
    [
        (0.9, "two-sided", "two-sided", 99),
        (0.6, "less", "greater", 99),
        (0.9, "greater", "less", 40),
    ],
)
def test_table_has_each_estimates_figures(name, level, alternative, opposite, small, monkeypatch):
    monkeypatch.setattr(report, "SMALL", small)
    sample, labels = cohort(name, 800, 20)
    fits, how = fit_groups(sample, labels), {"confidence_level": level, "alternative": alternative}
    lives = how | {"alternative": opposite}
    table = fits.table([5, 900.5], [0.025, 0.5], **how)
    assert list(table)[:6] == ["group", "units", "failures", "status", "cdf_5", "cdf_5_low"]
    for row, label in enumerate(table.group):
        alone = fastedf.fit(sample.take(labels == label))
        assert table.units[row] == np.count_nonzero(labels == label)
        assert table.failures[row] == np.isfinite(alone.sample.right).sum()
        assert table.status[row] == alone.status
        expected = {
            "cdf_5": (alone.cdf(5), *alone.confidence_interval(5, **how)),
            "cdf_900.5": (alone.cdf(900.5), *alone.confidence_interval(900.5, **how)),
            "B2.5": (alone.quantile(0.025), *alone.quantile_interval(0.025, **lives)),
            "B50": (alone.quantile(0.5), *alone.quantile_interval(0.5, **lives)),
        }
        for stem, values in expected.items():
            found = [table[stem + part][row] for part in ("", "_low", "_high")]
            assert_allclose(found, values, rtol=1e-6)


def test_warnings_are_one_for_each_cause():
    """Thirty groups break as in ``1|0, 3|2, 4|2``, and two others have a near tie."""
    time, entry = [1, 3, 4] * 30 + [0.1 + 0.2, 0.3] * 2 + [0.3], [0, 2, 2] * 30 + [0] * 5
    labels = np.repeat([f"P{k:02}" for k in range(30)] + ["X", "Y", "Z"], [3] * 30 + [2, 2, 1])
    with pytest.warns(FastEDFWarning) as caught:
        fits = fit_groups(Sample(time, time, trunc_left=entry), labels)
    said = {warning.category: str(warning.message) for warning in caught}
    assert len(caught) == 2
    assert caught[0].filename == __file__
    assert said[fastedf.NearTieWarning].startswith("2 of 33 groups draw this warning: X, Y. ")
    assert "P09 and 20 more. For group P00: " in said[fastedf.NotAttainedWarning]
    with pytest.warns(FastEDFWarning, match="X, Y, Z.*no mass"):
        later = fits.conditional(after=2)
    assert later["P07"].sf(3) == pytest.approx(0.5)
    assert list(later.errors) == ["X", "Y", "Z"]


def test_an_awkward_group_stops_nothing():
    sample = Sample([1, 2, 3, 4], [1, 2, 3, 4], weights=[1, 0, 1, 1])
    with pytest.warns(FastEDFWarning, match="group b: .*weights are zero"):
        fits = fit_groups(sample, list("abcc"))
    assert (list(fits), len(fits), "b" in fits, fits.get("b")) == (["a", "c"], 2, False, None)
    with pytest.raises(KeyError, match="weights are zero"):
        fits["b"]
    table = fits.table()
    assert table.status.tolist() == ["unique", "not_fitted", "unique"]
    assert_array_equal(table.B50, [1, np.nan, 3])


def test_a_refusal_names_rows_of_the_whole_sample():
    sample = Sample.from_sets([[(1, 1)], [(2, 2)], [(0, 1), (3, 4)]])
    with pytest.warns(FastEDFWarning, match="group 2: It is left out"):
        fits = fit_groups(sample, [1, 2, 2], method="kaplan_meier")
    assert fits.errors[2].rows.tolist() == [2]
    with pytest.raises(DataError, match="union"):
        fit_groups(sample, [2, 2, 2], method="kaplan_meier")


def test_similar_labels_are_kept_apart():
    with pytest.warns(FastEDFWarning, match="'ALPHA' and 'Alpha' and 'Alpha.'"):
        assert len(fit_groups(Sample([1, 2, 3], [1, 2, 3]), ["Alpha", "ALPHA", "Alpha."])) == 3


COLUMNS = {
    "time": [1.0, 1.0, 2.0, 4.0, 3.0, 5.0],
    "failed": [1, 1, 0, 1, 1, 0],
    "model": ["A", "A", "A", "A", "B", "B"],
    "units": [1, 1, 1, 2, 1, 1],
}


@every
def test_frames(frame):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*'units'")
        fits = fit_groups(frame(COLUMNS), "model", weights=False)
    assert {label: estimate.cdf(3) for label, estimate in fits.items()} == {"A": 0.5, "B": 0.5}
    fits = fit_groups(frame(COLUMNS), ["model", "units"])
    assert list(fits) == [("A", 1), ("A", 2), ("B", 1)]
    table = dict(fits.table(at=1, quantiles=None, limits=None))
    assert list(table) == ["model", "group_units", "units", "failures", "status", "cdf_1"]
    assert_allclose([table["units"], table["cdf_1"]], [[3, 1, 2], [2 / 3, 0, 0]])


def test_it_is_a_read_only_mapping_that_pickles():
    fits = fit_groups(*cohort("inspection", 200, 20))
    assert fits[3] is fits[3]
    with pytest.raises(TypeError):
        fits[3] = fits[4]
    assert_array_equal(pickle.loads(pickle.dumps(fits))[5].mass, fits[5].mass)


def test_labels_stay_text():
    fits = fit_groups(Sample([1, 2], [1, 2]), {"<i>": ["<b>", "\x1b[2J"], "lot": [1, 1]})
    assert list(fits) == [("\x1b[2J", 1), ("<b>", 1)]
    assert "\x1b" not in repr(fits)
    assert "&lt;b&gt;" in fits._repr_html_()
    assert "<i>" not in fits._repr_html_()


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda s: fit_groups(s, ["a"]), DataError, "1 values for 2 rows"),
        (lambda s: fit_groups(s, ["a", None]), DataError, "missing label"),
        (lambda s: fit_groups(s, "model"), TypeError, "no column 'model'"),
        (lambda s: fit_groups(s, {}), ValueError, "no column"),
        (lambda s: fit_groups(s, [1, 2], grid=1), TypeError, "'grid' beside a Sample"),
        (lambda s: fit_groups(s, [1, 2], method="fast"), ValueError, "method"),
        (lambda s: fit_groups(s, [1, 2], start=[1.0]), TypeError, "Estimate"),
        (lambda s: fit_groups(pl.DataFrame(COLUMNS), "plant"), DataError, "plant"),
        (lambda s: fit_groups(pl.DataFrame(COLUMNS), [1] * 6), TypeError, "name of a column"),
        (lambda s: fit_groups(s, [1, 2]).table(quantiles=10), ValueError, "0.1 for B10"),
        (lambda s: fit_groups(s, [1, 2]).table(at=np.nan), ValueError, "missing time"),
        (lambda s: fit_groups(s, [1, 2]).table(limits="wide"), ValueError, "limits"),
    ],
)
def test_bad_input(call, error, words):
    with pytest.raises(error, match=words):
        call(Sample([1, 2], [1, 2]))
