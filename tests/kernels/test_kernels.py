"""The reduction against NumPy's sort and the dense oracle, and the kernels without the JIT."""

import os
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fastedf
from benchmarks import workloads
from benchmarks.unions import reentry
from fastedf.kernels.compile import threads
from fastedf.kernels.likelihood import link_slopes
from fastedf.reduction import incidence_on, reduce
from fastedf.reduction.ordering import HashedEnds, ordered_ends
from fastedf.solver.blocks import Blocks
from fastedf.solver.problem import Problem
from tests.notation import fit_quietly, of_cohort

ROOT = os.path.dirname(os.path.dirname(os.path.dirname(__file__)))
N = 40_000
AWKWARD = {
    "normal": lambda rng: rng.normal(size=N),
    "heavy tails": lambda rng: rng.standard_cauchy(N) ** 9,
    "every exponent": lambda rng: rng.choice([-1, 1], N) * 10 ** rng.uniform(-320, 308, N),
    "clusters": lambda rng: rng.choice([1e-9, 1, 1e9], N) * (1 + 1e-10 * rng.random(N)),
    "mostly zero": lambda rng: rng.random(N) * (rng.random(N) < 0.5),
    "few times": lambda rng: rng.integers(-50, 50, N) / 7,
    "descending": lambda rng: -np.arange(N, dtype=float),
    "all equal": lambda rng: np.ones(N),
}


@pytest.mark.parametrize("kind", AWKWARD)
def test_exact_values_are_ordered_as_numpy_orders_them(kind):
    values = AWKWARD[kind](np.random.default_rng(0))
    times, place = np.unique(values, return_inverse=True)
    cells, incidence = reduce(fastedf.Sample(values, values))
    assert_array_equal(cells.sets().ends, np.column_stack([times, times]))
    assert_array_equal(incidence.observed.bounds, np.column_stack([place, place + 1]))


@pytest.mark.parametrize("parallel", [False, True])
@pytest.mark.parametrize("decimals", [1, 4, 9], ids=["hashed", "tied", "sorted"])
@pytest.mark.parametrize("name", ["partly_exact", "doubly_censored", "windowed_inspection"])
def test_ranges_agree_with_a_binary_search(name, decimals, parallel):
    n = 2 * N  # enough ends for threads
    left, right, low, high = (
        None if ends is None else ends.round(decimals) for ends in workloads.WORKLOADS[name](n, 0)
    )
    closed = np.random.default_rng(0).choice(["left", "right", "both", "neither"], n)
    sample = fastedf.Sample(
        left, right, trunc_left=low, trunc_right=high, closed=closed, trunc_closed="both"
    )
    with threads(parallel):
        cells, incidence = reduce(sample)
    searched = incidence_on(sample, cells.sets())
    assert_array_equal(incidence.observed.bounds, searched.observed.bounds)
    assert_array_equal(incidence.row_windows.bounds, searched.row_windows.bounds)
    assert (np.diff(incidence.observed.bounds) > 0).all()


@pytest.mark.parametrize(("n_times", "hashed"), [(50, True), (9000, True), (10**9, False)])
def test_few_times_are_hashed_even_in_order(n_times, hashed):
    values = np.sort(np.random.default_rng(0).integers(n_times, size=5 * N)) * 1.0
    assert (
        isinstance(ordered_ends(fastedf.Sample(values, values)._sets, 5 * N), HashedEnds) == hashed
    )


@pytest.mark.parametrize("parallel", [False, True])
def test_near_ties_are_counted_across_lanes(parallel):
    """By hand: each of these neighbouring doubles but the first is a near tie."""
    values = 1 + np.arange(2 * N) * np.spacing(1.0)
    with threads(parallel):
        cells = reduce(fastedf.Sample(values, values))[0]
    assert (len(cells.cuts), cells.n_near_ties) == (2 * N, 2 * N - 1)
    assert_array_equal(cells.near_tie, values[-2:])


@pytest.mark.parametrize(
    ("sample", "hazard"),
    [
        (of_cohort(workloads.late_entry(60, 0)), True),
        (of_cohort(workloads.windowed_inspection(60, 0)), False),
        (fastedf.Sample.from_sets(*reentry(60, 0)), False),
    ],
)
def test_derivatives_agree_with_differences(sample, hazard):
    objective = Problem(Blocks.whole(reduce(sample)[1]), hazard=hazard).objective
    rng = np.random.default_rng(0)
    x, step = rng.uniform(0.01, 0.1, objective.n_cells), rng.normal(size=objective.n_cells)
    step = 1e-6 * (step - step.mean())  # the mass scale's anchor does not feel this
    point, above, below = (objective.at(x + sign * step) for sign in (0, 1, -1))
    difference = np.subtract(*(objective.value(objective.at(p.x))[0] for p in (above, below)))
    assert 2 * step @ (point.score - point.exposure) == pytest.approx(difference, rel=1e-6)
    assert objective.gain(below, above.x)[0] == pytest.approx(difference, rel=1e-7)
    change = (below.score - below.exposure) - (above.score - above.exposure)
    assert_allclose(
        2 * objective.quadratic(point).hessian.times(step), change, rtol=1e-5, atol=1e-10
    )


@pytest.mark.parametrize("name", [*workloads.WORKLOADS, "reentry"])
def test_threads_change_no_bit(name):
    n = 80_000
    if name == "reentry":
        sample = fastedf.Sample.from_sets(*reentry(n, 0))
    else:
        sample = of_cohort(workloads.WORKLOADS[name](n, 0))
    serial, threaded = (fit_quietly(sample, parallel=parallel) for parallel in (False, True))
    assert_array_equal(serial.mass, threaded.mass)
    assert (serial.loglik, serial.kkt_gap) == (threaded.loglik, threaded.kkt_gap)
    with threads(False):
        limits = serial.confidence_interval([2, 8])
    assert_array_equal(limits, threaded.confidence_interval([2, 8]))


def test_the_kernels_keep_within_bounds(tmp_path):
    """Reruns other tests on kernels compiled with bounds checks, in a cache of their own."""
    chosen = (
        "ordered_as_numpy or (binary_search and False) or derivatives or test_survival "
        "or empty_risk or inside or merging or its_knots"
    )
    files = [
        "-n0",
        "tests/kernels/test_kernels.py",
        "tests/kernels/test_unions.py",
        "tests/solver/test_small_cases.py",
        "tests/solver/test_hard_data.py",
    ]
    checked = {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", "-k", chosen, *files]
    run = subprocess.run(
        command, env=os.environ | checked, cwd=ROOT, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stdout


def test_lanes_keep_within_bounds_without_the_jit():
    """Python checks every index, and must agree with the compiled kernels on one thread."""
    program = """
import fastedf
from benchmarks.workloads import WORKLOADS
from fastedf import tuning
tuning.MIN_THREADED_SIZE = 8  # so that small samples get lanes
for workload in WORKLOADS.values():
    for n in (60, 300):  # hashed and sorted
        print(fastedf.fit(**workload(n, 0)._asdict(), parallel=True, n_starts=1).loglik)
"""
    interpreted = os.environ | {"NUMBA_DISABLE_JIT": "1", "NUMBA_NUM_THREADS": "3"}
    command = [sys.executable, "-c", program]
    run = subprocess.run(command, env=interpreted, cwd=ROOT, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    cohorts = (workload(n, 0) for workload in workloads.WORKLOADS.values() for n in (60, 300))
    compiled = [fit_quietly(of_cohort(cohort), n_starts=1).loglik for cohort in cohorts]
    assert_allclose(np.array(run.stdout.split(), float), compiled, rtol=1e-12)


def test_the_hazards_slope_is_exact_to_rounding():
    """Against NumPy's expm1. An error of one ulp in a span s moves the slope by about s ulps."""
    x = np.geomspace(1e-300, 128, 100_000)
    slopes = np.empty(len(x))
    link_slopes(slopes, x, x, True, np.empty(len(x)))
    assert (np.abs(slopes * np.expm1(x) - 1) < 1e-15 * np.maximum(x, 1)).all()
