"""Merged, paired and coarsened unions, against dense matrices built here from their definitions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fastedf
from fastedf import tuning
from fastedf.kernels.knots import Spacing, substitute
from fastedf.reduction import reduce
from fastedf.solver.blocks import Blocks
from fastedf.solver.knots import Knots
from fastedf.solver.problem import Problem
from fastedf.solver.starts import meeting_every_term
from fastedf.solver.terms import on_mass_scale


def dense(ranges, n_cells):
    matrix = np.zeros((len(ranges.offsets) - 1, n_cells))
    for row, pieces in enumerate(np.split(ranges.bounds, ranges.offsets[1:-1])):
        for lo, hi in pieces:
            matrix[row, lo:hi] = 1
    return matrix


def incidence_of(n_rows, n_times, seed, truncated=True):
    """Rows of three pieces. Each window is its own row widened, so that some sets serve as both."""
    rng = np.random.default_rng(seed)
    ends = np.sort(rng.random((n_rows, n_times)).argsort(axis=1)[:, :6]).reshape(-1, 3, 2) * 1.0
    windows = ends + rng.integers(2, size=ends.shape) * [-1, 1] if truncated else None
    return reduce(fastedf.Sample.from_sets(ends, windows, weights=rng.uniform(1, 2, n_rows)))[1]


@pytest.mark.parametrize("table", [1, tuning.RECENT_UNIONS], ids=["collisions", "roomy"])
@pytest.mark.parametrize("seed", range(4))
def test_merging_keeps_the_likelihood_and_its_gradient(seed, table, monkeypatch):
    monkeypatch.setattr(tuning, "RECENT_UNIONS", table)
    incidence, rng = incidence_of(600, 10, seed), np.random.default_rng(seed)
    n, weights = incidence.n_cells, incidence.weights
    full = on_mass_scale(incidence, np.array([0, n], np.int32))
    chosen = meeting_every_term(full, rng.random(n) < 0.5)
    x = chosen * rng.uniform(0.5, 1, n)
    rows, windows = dense(incidence.observed, n), dense(incidence.windows, n)

    small, origin = full.restricted(chosen)
    point = full.embedded(small.at(x[chosen]), np.flatnonzero(chosen), origin)
    assert_allclose(point.score, weights / (rows @ x) @ rows)
    assert_allclose(point.exposure, weights / (windows @ x) @ windows)
    assert_allclose(small.at(x[chosen]).exposure, point.exposure[chosen])
    loglik = weights @ np.log(rows @ x / (windows @ x))
    assert small.value(small.at(x[chosen]))[0] == pytest.approx(loglik, rel=1e-12)
    if table > 1:
        assert len(small.ranges) < len(full.ranges) / 2


def test_a_union_is_met_by_one_piece():
    sample = fastedf.Sample.from_sets([[(0, 1), (2, 3)], [(0, 1), (4, 5)], [(2, 3), (4, 5)]])
    objective = Problem(Blocks.whole(reduce(sample)[1]), hazard=False).objective
    enough = np.array([True, False, True])
    assert meeting_every_term(objective, enough).tolist() == enough.tolist()


@pytest.mark.parametrize("spacing", [1, 3])
@pytest.mark.parametrize(("n_rows", "n_times"), [(900, 12), (60, 80)], ids=["paired", "apart"])
def test_the_hessian_and_its_knots(n_rows, n_times, spacing):
    incidence = incidence_of(n_rows, n_times, 0, truncated=False)
    n, rng = incidence.n_cells, np.random.default_rng(0)
    objective = on_mass_scale(incidence, np.array([0, n], np.int32))
    objective.events += 1  # which makes the matrix regular
    x, step = rng.dirichlet(np.full(n, 9.0)), rng.normal(size=n)
    rows = dense(incidence.observed, n)
    matrix = rows.T * (incidence.weights / (rows @ x) ** 2) @ rows + np.diag(
        objective.events / x**2
    )

    hessian = objective.quadratic(objective.at(x)).hessian
    assert (hessian.size < n + len(objective.ranges)) == (n_rows == 900)
    assert_allclose(hessian.times(step - step.mean()), matrix @ (step - step.mean()), atol=1e-6)

    factor = Knots(hessian.envelope(), x, np.zeros(n, bool), Spacing(spacing, np.inf, 0.0)).factor
    inner_knots = np.arange(1, len(factor.work) - 1)
    hats = np.diff(np.maximum(1 - np.abs(factor.place - inner_knots[:, None]), 0))
    solved = rng.normal(size=len(factor.work))
    expected = np.linalg.solve(hats @ matrix @ hats.T, solved[1:-1])
    substitute(factor.start, factor.values, solved)
    assert_allclose(solved[1:-1], expected, rtol=1e-8)
