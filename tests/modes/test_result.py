"""What goes into `fit_modes` and what comes out: labels, tables, files and the picture."""

import datetime
import json
import pickle
from decimal import Decimal

import numpy as np
import pytest
from matplotlib.figure import Figure

import fastedf
from fastedf import DataError, Sample, fit_modes
from tests.modes.oracle import random_case
from tests.modes.test_maximum import field, fitted

SAMPLE = Sample([1, 2, 3, 4], [1, None, 3, 4])
# By hand, the share that fails at 3. A mass is kept as its logarithm, and the last bit of NumPy's
# exp differs between processors.
THREE_EIGHTHS = pytest.approx(3 / 8, rel=0, abs=np.spacing(3 / 8))


@pytest.mark.parametrize("blank", ["", None, np.nan])
def test_a_blank_is_no_mode(blank):
    """By hand: a quarter fail at 1, and half of the rest at each of 3 and 4."""
    result = fit_modes(SAMPLE, ["seal", blank, "wear", "seal"])
    assert result.modes == ["seal", "wear"]
    assert result.cdf([1, 4], "seal") == pytest.approx([1 / 4, 5 / 8])


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_a_frame_names_its_own_column(library):
    frame = pytest.importorskip(library).DataFrame(
        {"time": [1, 2, 3, 4], "cause": ["seal", None, "wear", "seal"]}
    )
    wear = fit_modes(frame).cdf(4, "wear")
    assert wear == fit_modes(SAMPLE, frame["cause"]).cdf(4, "wear") == THREE_EIGHTHS


def test_bad_modes_are_refused():
    with pytest.raises(DataError, match="has not failed has the mode 'wear' in 1 row: row 1"):
        fit_modes(SAMPLE, ["seal", "wear", "wear", "seal"])
    with pytest.raises(DataError, match="no failure has a mode"):
        fit_modes(SAMPLE, [""] * 4)
    with pytest.raises(DataError, match="3"):
        fit_modes(SAMPLE, ["a", "", "b"])
    with pytest.raises(DataError, match="a label for each row"):
        fit_modes(SAMPLE, "mode")
    with pytest.raises(ValueError, match="no mode 'Seal'; the modes are 'seal', 'wear'"):
        fit_modes(SAMPLE, ["seal", "", "wear", "seal"]).cdf(1, "Seal")


def test_similar_labels_are_kept_apart_with_a_warning():
    with pytest.warns(fastedf.FastEDFWarning, match="'Seal' and 'seal'"):
        assert fit_modes(SAMPLE, ["seal", "", "Seal", "seal"]).modes == ["Seal", "seal"]


def test_a_mode_whose_rows_weigh_nothing_is_no_mode():
    result = fit_modes(SAMPLE._reweighted([1, 1, 0, 1]), ["b", "", "a", "c"])
    assert (result.modes, result.cdf(4, "c")) == (["b", "c"], pytest.approx(2 / 3))


def test_one_mode_takes_the_masked_failures_too():
    sample = Sample([0, 1, 2, 5], [2, 3, 4, None])
    result, estimate = fit_modes(sample, [7, None, 7, None]), fastedf.fit(sample)
    assert (result.status, result.loglik) == ("unique", estimate.loglik)
    assert result.table(at=4).se == pytest.approx([estimate.se(4)] * 2)


def test_the_tables():
    result = fit_modes(SAMPLE, ["<b>", "", "wear", "<b>"])
    cells, at = result.table(), result.table(at=[1, 3])
    assert cells.mode.tolist() == ["<b>", "wear", "<b>"]
    assert cells.cdf == pytest.approx([1 / 4, 3 / 8, 5 / 8])
    assert at.keys() == ["time", "mode", "cdf", "se", "low", "high"]
    assert at.cdf == pytest.approx([1 / 4, 0, 1 / 4, 1 / 4, 3 / 8, 5 / 8])
    assert "&lt;b&gt;" in result._repr_html_()


@pytest.mark.parametrize(
    "labels",
    [
        ["a,b", 'c"\n,'],
        [1, "1"],
        [0, 2**70],
        [0.1, np.inf],
        [False, True],
        [("x", 1), ("x,", None)],
        [datetime.date(2024, 1, 2), datetime.datetime(2024, 1, 2, 3)],
        [Decimal("1.10"), b"\xff"],
    ],
)
def test_labels_come_back_as_they_went_in(tmp_path, labels):
    result = fit_modes(SAMPLE, [labels[0], None, labels[1], labels[0]])
    result.save(tmp_path / "modes.json")
    loaded = fastedf.load(tmp_path / "modes.json")
    assert list(map(repr, loaded.modes)) == list(map(repr, result.modes))
    assert loaded.cdf(4, labels[1]) == result.cdf(4, labels[1]) == THREE_EIGHTHS


@pytest.mark.parametrize("seed", range(12))
def test_a_saved_or_pickled_result_is_whole(tmp_path, seed):
    result = fitted(random_case(seed))
    result = result.conditional(after=0.5) if seed % 2 else result
    result.save(tmp_path / "modes.json")
    for again in fastedf.load(tmp_path / "modes.json"), pickle.loads(pickle.dumps(result)):
        assert repr(again) == repr(result)
        assert again.table(at=[2, 5]).to_csv() == result.table(at=[2, 5]).to_csv()


def test_a_changed_file_is_refused(tmp_path):
    path = tmp_path / "modes.json"
    fit_modes(SAMPLE, ["a", "", "b", "a"]).save(path)
    path.write_text(json.dumps(json.loads(path.read_text()) | {"row_modes": [1, 2, 1, 0]}))
    with pytest.raises(DataError, match="checksum"):
        fastedf.load(path)


def test_the_bands_stack_up_to_the_curve_of_any_mode():
    result = fit_modes(*field(200, "inspection"))
    ax = result.plot(Figure().subplots())
    (total,) = ax.lines
    assert total.get_ydata() == pytest.approx(result.cdf(total.get_xdata()))
    legend = [text.get_text() for text in ax.get_legend().get_texts()]
    assert (legend[0], legend[-1], len(ax.collections)) == ("Any mode", "wear", 3)


@pytest.mark.filterwarnings("ignore::fastedf.NotUniqueWarning")
def test_many_modes_and_masked_failures_have_bands_of_their_own():
    x = np.arange(1.0, 15)
    ax = fit_modes(Sample(x, x), ["", *(f"${k}$" for k in range(13))]).plot(Figure().subplots())
    legend = [text.get_text() for text in ax.get_legend().get_texts()]
    assert legend[:3] == ["Any mode", "Mode unknown", "4 other modes"]
    assert legend[-1].startswith(r"\$")
