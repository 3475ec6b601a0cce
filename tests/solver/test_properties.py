"""Seeded properties on small samples with many ties. Expected values are the dense oracle's."""

from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import fastedf
from tests.notation import fit_quietly
from tests.oracle import Oracle, assert_true_maximum

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=60)
conventions = st.sampled_from(["right", "left", "both", "neither"])
MIRRORED = {"right": "left", "left": "right"}


@st.composite
def intervals(draw):
    left, width = float(draw(st.integers(0, 9))), draw(st.integers(1, 4))
    choices = [(left, left + width), (left, left), (left, np.inf), (-np.inf, left)]
    return draw(st.sampled_from(choices))


@st.composite
def problems(draw, kinds=("", "left", "right", "unions")):
    """The keywords of `Oracle`. The default kinds all have a concave likelihood."""
    kind = draw(st.sampled_from(kinds))
    row = st.lists(intervals(), min_size=1, max_size=3 if "unions" in kind else 1)
    sets = draw(st.lists(row, min_size=1, max_size=8))

    def window(left, right):
        inner = left if np.isfinite(left) else right - 1
        low = inner - draw(st.integers(1, 6)) if "left" in kind else -np.inf
        high = inner + draw(st.integers(1, 6)) if "right" in kind else np.inf
        return [(low, high), *draw(st.lists(intervals(), max_size=int("unions" in kind)))]

    return {
        "sets": sets,
        "windows": [window(*row[0]) for row in sets] if "left" in kind or "right" in kind else None,
        "weights": [draw(st.integers(1, 3)) for _ in sets],
        "closed": draw(conventions),
        "trunc_closed": draw(conventions),
    }


def fit(problem, method="auto", parallel=None, **changes):
    options = problem | changes
    sample = fastedf.Sample.from_sets(options.pop("sets"), options.pop("windows"), **options)
    return fit_quietly(sample, method=method, parallel=parallel)


def by_row(problem, order):
    return {
        key: problem[key] and [problem[key][i] for i in order]
        for key in ("sets", "windows", "weights")
    }


def in_time(problem, change):
    def changed(rows):
        return rows and [[tuple(sorted(map(change, piece))) for piece in row] for row in rows]

    return {key: changed(problem[key]) for key in ("sets", "windows")}


def assert_same(estimate, other, order=slice(None)):
    assert other.loglik == pytest.approx(estimate.loglik, abs=1e-8)
    assert other.status == estimate.status
    if estimate.status == "unique":
        assert_allclose(other.mass[order], estimate.mass, rtol=0, atol=1e-6)


@seeded
@given(problems(("", "left", "right", "left right", "unions", "left unions")))
def test_the_maximum_and_status_are_the_oracles(problem):
    assert_true_maximum(fit(problem), Oracle(**problem), n_starts=4)


@seeded
@given(problems(), st.randoms())
def test_row_order_does_not_matter(problem, random):
    order = random.sample(range(len(problem["sets"])), len(problem["sets"]))
    assert_same(fit(problem), fit(problem, **by_row(problem, order)))


@seeded
@given(problems())
def test_weights_are_copies(problem):
    copies = by_row(problem, np.repeat(range(len(problem["sets"])), problem["weights"]))
    assert_same(fit(problem), fit(problem, **copies | {"weights": None}))


@seeded
@given(problems(), st.sampled_from([np.sinh, lambda t: t + 1.7e9, lambda t: 1e-200 * t]))
def test_a_monotone_change_of_time_changes_no_bit(problem, change):
    estimate, other = fit(problem), fit(problem, **in_time(problem, change))
    assert_array_equal(other.mass, estimate.mass)
    assert_array_equal(other.intervals, change(estimate.intervals))


@seeded
@given(problems())
def test_reflection_mirrors_the_estimate(problem):
    ends = {key: MIRRORED.get(problem[key], problem[key]) for key in ("closed", "trunc_closed")}
    mirror = fit(problem, **in_time(problem, np.negative), **ends)
    assert_same(fit(problem), mirror, slice(None, None, -1))


@settings(seeded, max_examples=30)
@given(problems(), st.sampled_from(["em", "newton"]))
def test_all_methods_agree(problem, method):
    estimate, other = fit(problem), fit(problem, method)
    assert other.converged
    assert other.loglik == pytest.approx(estimate.loglik, abs=1e-6)
    assert other.status == estimate.status


@seeded
@given(problems(("", "left", "left right", "unions")))
def test_serial_equals_parallel(problem):
    # Passes this short would otherwise never be shared out.
    with mock.patch("fastedf.tuning.MIN_THREADED_SIZE", 1):
        serial, parallel = fit(problem, parallel=False), fit(problem, parallel=True)
    assert_array_equal(serial.mass, parallel.mass)
    assert (serial.loglik, serial.kkt_gap) == (parallel.loglik, parallel.kkt_gap)
