"""The forms of the covariates, and the errors and warnings."""

import numpy as np
import pytest

import fastedf
from fastedf import DataError, NotAttainedWarning, NotUniqueWarning
from tests.regression.samples import like, mixed, timed

SAMPLE, DESIGN = mixed(0, 60)
PLANT = np.array(["north", "south", "east"])[np.arange(60) % 3]
LOAD = DESIGN[:, 1]
TABLE = {"left": SAMPLE.left, "right": SAMPLE.right, "plant": PLANT, "load": LOAD}
BY_HAND = fastedf.regress(SAMPLE, np.column_stack([PLANT == "north", PLANT == "south", LOAD]))
OPTIONS = [{"model": "ph"}, {"model": "po"}, {"model": "aft"}, {"ties": "efron"}]


@pytest.fixture(params=["pandas", "polars", "pyarrow"])
def frame(request):
    pytest.importorskip(request.param)
    return fastedf.Table(TABLE).to_frame(request.param)


def test_text_gets_an_indicator_for_each_label_but_the_first(frame):
    results = [
        fastedf.regress(SAMPLE, {"plant": PLANT.tolist(), "load": LOAD}),
        fastedf.regress(frame, ["plant", "load"]),
        fastedf.regress(SAMPLE, ["plant", "load"], data=frame),
    ]
    for result in results:
        assert result.names == ["plant[north]", "plant[south]", "load"]
        assert result.coef == pytest.approx(BY_HAND.coef)
        curve = result.predict({"plant": "south", "load": 1})
        assert curve.cdf(3) == pytest.approx(BY_HAND.predict([0, 1, 1]).cdf(3))


def test_a_categorical_column_keeps_its_reference():
    pandas = pytest.importorskip("pandas")
    plant = pandas.Categorical(PLANT, ["south", "unused", "north", "east"])
    result = fastedf.regress(SAMPLE, pandas.DataFrame({"plant": plant, "load": LOAD}))
    assert result.names[:2] == ["plant[north]", "plant[east]"]
    assert result.coef[1] == pytest.approx(-BY_HAND.coef[1])


def test_a_formula(frame):
    pytest.importorskip("formulaic")
    result = fastedf.regress(frame, "C(plant) + load")
    assert result.names == ["C(plant)[T.north]", "C(plant)[T.south]", "load"]
    assert result.coef == pytest.approx(BY_HAND.coef)
    assert fastedf.regress(frame, ".").coef == pytest.approx(BY_HAND.coef)
    within = fastedf.regress(frame, ".", strata="plant")
    assert within.coef == pytest.approx(fastedf.regress(SAMPLE, LOAD, strata=PLANT).coef)


def test_a_lazy_frame():
    lazy = pytest.importorskip("polars").LazyFrame(TABLE)
    assert fastedf.regress(lazy, ["plant", "load"]).coef == pytest.approx(BY_HAND.coef)
    with pytest.raises(TypeError, match="as columns of this frame"):
        fastedf.regress(lazy, LOAD)


@pytest.mark.parametrize("formula", ["plant * exp(load)", "C(plant, contr.sum) + center(load)"])
def test_a_formula_makes_a_new_row_as_it_made_the_old(formula):
    pytest.importorskip("formulaic")
    result = fastedf.regress(SAMPLE, formula, data=TABLE)
    by_name = result.predict({"plant": PLANT[4], "load": LOAD[4]})
    assert by_name.cdf(3) == pytest.approx(
        result.predict(result._fit.data.design.columns[:, 4]).cdf(3)
    )
    with pytest.raises(DataError, match="'plant' must be one of"):
        result.predict({"plant": "west", "load": 0})


def test_names_and_labels_are_never_evaluated(tmp_path):
    pytest.importorskip("formulaic")
    code = f"open({str(tmp_path / 'ran')!r}, 'w')"
    table = {code: LOAD, "plant": np.where(PLANT == "east", "a", code)}
    for covariates in ".", list(table):
        result = fastedf.regress(SAMPLE, covariates, data=table)
        result.save(tmp_path / "fit.json")
        assert 0 < fastedf.load(tmp_path / "fit.json").predict({code: 0, "plant": code}).cdf(3) < 1
    assert not (tmp_path / "ran").exists()


def spoiled(value):
    return [*LOAD[:7].tolist(), value, *LOAD[8:].tolist()]


@pytest.mark.parametrize(
    ("column", "message"),
    [
        (spoiled(np.nan), "'bad' is missing or not finite in 1 row: row 7"),
        (spoiled(None), "'bad' is missing"),
        (spoiled(np.inf), "'bad' is missing"),
        (np.ma.masked_array(LOAD**2, np.arange(60) == 7), "'bad' is missing"),
        (list(map(str, spoiled("n/a"))), "'bad' has numbers, but also 'n/a', in 1 row: row 7"),
        ([None, *PLANT[1:]], "'bad' has a missing label"),
        ([" ", *PLANT[1:]], "'bad' is blank"),
        (np.full(60, 0.1), "'bad' is constant"),
        (np.resize([0.1 + 0.2, 0.3], 60), "'bad' is constant"),
        (["same"] * 60, "'bad' is constant"),
        (3 - 2 * LOAD + DESIGN[:, 0], "'bad' is collinear with 'group', 'load'"),
        ([f"unit {k}" for k in range(60)], "'bad' has 60 labels for 60 rows"),
        (LOAD[:59], "'bad' has 59 values for 60 rows"),
    ],
)
def test_a_bad_covariate_is_named(column, message):
    with pytest.raises(DataError, match=message):
        fastedf.regress(SAMPLE, {"group": DESIGN[:, 0], "load": LOAD, "bad": column})


def test_what_only_the_strata_or_the_weights_make_constant():
    with pytest.raises(DataError, match="'north' is constant in each stratum"):
        fastedf.regress(SAMPLE, {"north": PLANT == "north"}, strata=PLANT)
    with pytest.raises(DataError, match="'north' is constant"):
        fastedf.regress(like(SAMPLE, weights=PLANT == "north"), {"north": PLANT == "north"})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "cox"}, "model must be one of"),
        ({"model": "po", "ties": "efron"}, 'needs model="ph"'),
        ({"dist": "weibull"}, 'needs model="aft"'),
        ({"model": "aft", "dist": "gamma"}, "dist must be one of"),
        ({"model": "aft", "strata": PLANT}, "has no strata"),
        ({"ties": "breslow"}, "needs the order of the failures"),
    ],
)
def test_options_that_do_not_go_together(options, message):
    with pytest.raises(ValueError, match=message):
        fastedf.regress(SAMPLE, LOAD, **options)


def test_rows_that_a_model_cannot_take_are_numbered_as_given():
    sample = fastedf.Sample([1, 2, 0, 4], [1, 2, 0, 4], weights=[0, 1, 1, 1])
    with pytest.raises(DataError, match="0 or less in 1 row: row 2"):
        fastedf.regress(sample, [1, 2, 4, 3], "aft")
    with pytest.raises(DataError, match="no row has failed"):
        fastedf.regress(fastedf.Sample([1, 2], [None, None]), [0, 1])
    with pytest.raises(DataError, match="union of intervals in 1 row: row 1"):
        fastedf.regress(fastedf.Sample.from_sets([[(1, 2)], [(0, 1), (3, 4)]]), [0, 1])


@pytest.mark.parametrize("options", OPTIONS, ids=str)
@pytest.mark.parametrize("weight", [1, 1e5])
def test_a_group_without_failures(options, weight):
    time, failed, _, design = timed(0, 60)
    spared = np.arange(60) < 8
    weights = np.where(spared | (options == OPTIONS[-1]), 1, weight)
    sample = fastedf.Sample.from_events(time, failed & ~spared, weights=weights)
    with pytest.warns(NotAttainedWarning, match="coefficient of 'spared' runs to infinity"):
        result = fastedf.regress(sample, {"load": design[:, 1], "spared": spared}, **options)
    assert not result.converged and result.se[1] == np.inf and "NOT CONV" in repr(result.summary())
    # In the limit the group is certain to survive, and says nothing of the rest.
    rest = fastedf.regress(sample.take(~spared), design[~spared, 1], **options)
    assert [result.coef[0], result.se[0]] == pytest.approx([rest.coef[0], rest.se[0]], rel=1e-4)
    assert result.loglik == pytest.approx(rest.loglik, abs=1e-6 * weight)
    assert result.predict([0, 1]).confidence_interval(3) == (0, 1)


@pytest.mark.parametrize("options", [*OPTIONS[:2], OPTIONS[3]], ids=str)
def test_a_covariate_that_orders_the_failures(options):
    sample = fastedf.Sample(np.arange(1, 21), np.arange(1, 21))
    with pytest.warns(NotAttainedWarning, match="'rank'"):
        assert not fastedf.regress(sample, {"rank": np.arange(20) ** 1.5}, **options).converged


def test_a_covariate_that_is_never_compared():
    sample = fastedf.Sample.from_events([1, 1, 2, 3, 4, 5, 6], [0, 0, 1, 1, 1, 1, 0])
    covariates = {"early": [1, -1, 0, 0, 0, 0, 0], "load": [0, 0, 1, 3, 0, 2, 1]}
    with pytest.warns(NotUniqueWarning, match="'early'"):
        assert not fastedf.regress(sample, covariates).converged


def test_a_break_in_the_baseline_leaves_the_coefficients():
    time, failed, _, design = timed(3)
    late = fastedf.Sample.from_events([0.5, *time], [True, *failed], entry=[0] + [0.7] * 40)
    with pytest.warns(NotAttainedWarning, match="baseline has no maximum: it breaks at 0.5"):
        result = fastedf.regress(late, np.vstack([[0, 0], design]))
    rest = fastedf.regress(fastedf.Sample.from_events(time, failed), design)
    assert result.converged and result.coef == pytest.approx(rest.coef)


def test_the_result_keeps_its_own_covariates():
    design = DESIGN.copy()
    result = fastedf.regress(SAMPLE, design)
    assert np.array_equal(design, DESIGN)
    design[:] = 0
    expected = fastedf.regress(SAMPLE, DESIGN).predict([1, 1]).confidence_interval(0.1)
    assert result.predict([1, 1]).confidence_interval(0.1) == expected


def test_an_accelerated_model_that_fits_exactly():
    sample = fastedf.Sample([2, 1, 1], [2, 3, 2])
    with pytest.warns(NotAttainedWarning):
        assert not fastedf.regress(sample, [0, 1, 1], "aft").converged


def test_many_small_strata():
    time, failed, _, design = timed(0, 100)
    sample, strata = fastedf.Sample.from_events(time, failed), np.arange(100) % 25
    with pytest.warns(fastedf.FastEDFWarning, match="25 strata have only 4 units"):
        fastedf.regress(sample, design, strata=strata)
    assert fastedf.regress(sample, design, strata=strata, ties="efron").converged
