"""A saved estimate loads whole, and a file that is not right is refused with its cause."""

import json
import warnings
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fastedf
from benchmarks.workloads import WORKLOADS
from fastedf import DataError, Sample
from fastedf.sample.columns import CUT_AFTER
from fastedf.storage.curves import CURVE
from fastedf.storage.document import _checksum, _decoded

# Never write this file again: it stands for those that users have kept.
VERSION_1 = Path(__file__).parents[1] / "data" / "estimate-version-1.json"
INF = np.inf


def quiet_fit(sample, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fastedf.FastEDFWarning)
        return fastedf.fit(sample, **options)


def workload(name):
    cohort = WORKLOADS[name](60, 0)
    return quiet_fit(Sample(**cohort._asdict()))


def broken():
    return quiet_fit(Sample.from_events([1, 3, 4], [1, 1, 1], entry=[0, 2, 2]))


ESTIMATES = {name: lambda name=name: workload(name) for name in WORKLOADS} | {
    "weights": lambda: fastedf.fit(fastedf.examples.marijuana()),
    "sampling": lambda: fastedf.fit([1, 2, 3], weights=[0.1, 0.7, 2], weight_type="sampling"),
    "unit": lambda: fastedf.fit(np.array([36, 48], "m8[h]"), unit="D"),
    "closed": lambda: fastedf.fit([0, 1, 2, 3], [1, 2, 3, 4], closed=list(CUT_AFTER)),
    "unions": lambda: quiet_fit(
        Sample.from_sets([[(0, 1), (4, 5)], [(2, 2)], [(4, 7)]], [None, [(0, 3), (6, None)], None])
    ),
    "break": broken,
    "past a break": lambda: broken().conditional(after=2),
    "not unique": lambda: quiet_fit(Sample([1, 3], [1, 3], trunc_left=[0, 2], trunc_right=[2, 4])),
    "not converged": lambda: quiet_fit(Sample([0, 0, 2, 4], [1, 3, 5, 5]), method="em", max_iter=3),
    "not the maximum": lambda: quiet_fit(fastedf.examples.kaplan_meier(), method="standard"),
    "extremes": lambda: fastedf.fit([-1e308, -0.0, 1e-300, 0.1 + 0.2, 1.7e9 + 1e-6]),
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "estimate.json"


def refuse_constant(name):
    raise AssertionError(f"{name} is not strict JSON")


@pytest.mark.parametrize("name", ESTIMATES)
def test_an_estimate_loads_whole(name, path):
    before = ESTIMATES[name]()
    before.save(path)
    text = path.read_text()
    json.loads(text, parse_constant=refuse_constant)
    after = fastedf.load(path)

    assert type(after) is fastedf.Estimate
    assert after._curve.certificate == before._curve.certificate
    for field in ("intervals", "mass", "status", "breaks", "undetermined", "given", "converged"):
        assert_array_equal(getattr(after, field), getattr(before, field))
    for new, old in zip(after.sample._sets, before.sample._sets, strict=True):
        assert_array_equal(new, old)
    assert_array_equal(after.sample.weights, before.sample.weights)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fastedf.FastEDFWarning)
        t = before.intervals[:2, 1]
        assert_allclose(after.se(t), before.se(t), rtol=1e-12)
        assert_allclose(after.confidence_interval(t), before.confidence_interval(t), rtol=1e-9)
    after.save(path)
    assert path.read_text() == text


def test_a_break_can_be_passed_after_loading(path):
    """By hand: of the two rows that enter at 2, one fails at 3."""
    broken().save(path)
    assert fastedf.load(path).conditional(after=2).sf(3) == pytest.approx(1 / 2)


def test_a_file_of_version_1_opens():
    """Its rows are 1|0, 3|2 twice, (3, 4]|2 and >5|2, in days, given survival past 2."""
    estimate = fastedf.load(VERSION_1)
    assert_array_equal(estimate.intervals, [[3, 3], [3, 4], [5, INF]])
    assert_allclose(estimate.mass, [1 / 2, 1 / 4, 1 / 4])
    assert estimate.loglik == pytest.approx(np.log(1 / 4 * 1 / 16))
    assert (estimate.given, estimate.converged, estimate.status) == ((2, INF), True, "unique")
    assert estimate.sf(np.timedelta64(72, "h")) == pytest.approx(1 / 2)
    assert estimate.se(3) == pytest.approx(np.sqrt(1 / 2 * 1 / 2 / 4))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_layout_and_encoding_are_free(encoding, path):
    document = json.loads(VERSION_1.read_text(), parse_int=float) | {"note": "Prüfung"}
    text = json.dumps(document, indent=2, sort_keys=True, ensure_ascii=False)
    path.write_text(text.replace("3.0,", "3,"), encoding=encoding, newline="\r\n")
    assert_array_equal(fastedf.load(path).mass, fastedf.load(VERSION_1).mass)


def edited(path, key, value, *, checksum=False):
    document = json.loads(VERSION_1.read_text())
    *parents, last = key.split(".")
    part = document
    for parent in parents:
        part = part[parent]
    if value is ...:
        del part[last]
    else:
        part[last] = value
    if checksum:
        document["checksum"] = _checksum(_decoded(document, CURVE, ""), CURVE)
    path.write_text(json.dumps(document))
    return path


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("version", 2, "format version 2.*Upgrade"),
        ("version", "1", "version has"),
        ("version", 0, "no version 0"),
        ("format", "other", "not a saved estimate"),
        ("cells", ..., "cells is missing"),
        ("sample.weights", ..., "sample.weights is missing"),
        ("sample", [], "sample is not an object"),
        ("cells.left", 1, "cells.left is not a list"),
        ("cells.left", [1, "3,0", 3, 5], 'cells.left has "3,0" in place of a number'),
        ("cells.left", [1, [3], True, None], r"has \[3\] in place of a number"),
        ("cells.left", [10**400], "damaged"),
        ("cells.level", [0, 1, 1, 1.5], "in place of a count"),
        ("certificate.concave", 1, "in place of true or false"),
        ("certificate.loglik", -4.0, "checksum"),
        ("sample.weights", [1, 3, 1, 1], "checksum"),
        ("sample.unit", "h", "checksum"),
        ("checksum", ..., "checksum"),
    ],
)
def test_damage_is_named(key, value, message, path):
    with pytest.raises(DataError, match=message):
        fastedf.load(edited(path, key, value))


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("cells.log_mass", [0, -1, -1, -1], "do not sum to 1"),
        ("cells.level", [0, 2**31 - 1, 1, 1], "do not sum to 1"),
        ("cells.block", [0], "unequal lengths"),
        ("cells.right", [4, 3, 4, "inf"], "not in order"),
        ("sample.observed.pieces", [1, 9], "does not count the intervals"),
        ("sample.observed.left", [2, 3, 3, 5], "reversed ends"),
        ("sample.observed.closed", ["open"] * 4, "closed is not one of"),
        ("sample.windows.left", [0, 9, 2, 2], "outside its truncation window"),
        ("sample.windows.pieces", [2, 2], "one window a row"),
        ("sample.weights", [1, -1, 1, 1], "negative"),
        ("sample.unit", "furlong", "sample.unit"),
        ("given.after", "nan", "not below"),
    ],
)
def test_nonsense_is_refused_although_its_checksum_is_right(key, value, message, path):
    with pytest.raises(DataError, match=f"is damaged.*{message}"):
        fastedf.load(edited(path, key, value, checksum=True))


@pytest.mark.parametrize(
    "content",
    [
        b"",
        b"left,right\n1,2\n",
        b"\x89PNG\r\n",
        b"[1]",
        b"[" * 100_000,
        VERSION_1.read_bytes()[:300],
    ],
    ids=["empty", "csv", "binary", "list", "nested", "cut short"],
)
def test_other_files_are_refused(content, path):
    path.write_bytes(content)
    with pytest.raises(DataError, match="not a saved estimate"):
        fastedf.load(path)
