"""The nonparametric maximum over modes and times."""

from typing import Any

import numpy as np

from fastedf.arrays import Bools, Floats
from fastedf.curve import Certificate, FittedCurve, Support
from fastedf.modes import breaks
from fastedf.modes.cells import innermost
from fastedf.modes.curves import ModeCells, ModeCurves
from fastedf.modes.rows import ModeRows
from fastedf.reduction import Reduction, reduce
from fastedf.sample import Sets
from fastedf.solver import solve


def maximise(
    rows: ModeRows, *, tol: float = 1e-8, max_iter: int | None = None, n_starts: int | None = None
) -> ModeCurves:
    """Each mode's cumulative incidence at the maximum of the likelihood."""
    options = {"tol": tol, "max_iter": max_iter, "n_starts": n_starts}
    reduction = reduce(rows.sample)
    reduction.cells.warn_of_near_ties()
    if rows.n_modes == 1 or failures_are_cells(rows, reduction):
        return _factorised(rows, reduction, options)
    return _joint(rows, reduction, options)


def failures_are_cells(rows: ModeRows, reduction: Reduction) -> bool:
    """Whether each failure of known mode is exact, or is grouped in a class that no end divides."""
    grouped = np.flatnonzero(rows.known & (rows.sample.left < rows.sample.right))
    for some in grouped[:64], grouped:  # the first few settle most samples
        sets = rows.sample._observed.take(some)
        cells = reduction.cells.sets(reduction.incidence.observed.take(some).hull[:, 0])
        if not (np.array_equal(sets.ends, cells.ends) and np.array_equal(sets.after, cells.after)):
            return False
    return True


def _factorised(rows: ModeRows, reduction: Reduction, options: dict[str, Any]) -> ModeCurves:
    """The curve of any mode, with each cell's mass shared as its failures are.

    The likelihood is that of the times, times a multinomial for the modes in each cell. The cell's
    Kuhn–Tucker excess is the same for each of its modes, so the certificate carries over. On
    product-limit data this is Aalen and Johansen's estimate.
    """
    solution = solve(reduction.incidence, **options)
    overall = FittedCurve.solved(rows.sample, reduction, solution, "auto", options["tol"])
    support, certificate, n_modes = overall.whole, overall.certificate, rows.n_modes
    if n_modes == 1:
        mode = np.isinf(support.ends[:, 1]).astype(np.int32)
    else:
        known, place = rows.known, np.zeros(reduction.incidence.n_cells, np.int64)
        place[solution.cells] = np.arange(len(solution.cells)) * (n_modes + 1)
        pair = place[reduction.incidence.observed.hull[known, 0]] + rows.codes[known]
        counts = np.bincount(pair, rows.sample.weights[known], len(solution.cells) * (n_modes + 1))
        totals = np.bincount(pair // (n_modes + 1), rows.sample.weights[known], len(solution.cells))
        counts[n_modes :: n_modes + 1][totals == 0] = totals[totals == 0] = 1.0
        cell, mode = np.divmod(pairs := np.flatnonzero(counts), n_modes + 1)
        log_share = np.log(counts[pairs] / totals[cell])
        support = support.take(cell)
        support = support._replace(log_mass=support.log_mass + log_share)
        of_modes = float((counts[pairs] * log_share).sum())
        certificate = certificate._replace(loglik=certificate.loglik + of_modes)
    cells = ModeCells.of(support, mode, _within(support.ends, support.undetermined))
    return ModeCurves(rows, cells, certificate)


def _within(ends: Floats, stretches: Floats) -> Bools:
    inside = np.zeros(len(ends), bool)
    for first, last in stretches:
        overlaps = (first < ends[:, 1]) & (ends[:, 0] < last)
        inside |= overlaps | ((first <= ends[:, 0]) & (ends[:, 1] <= last))
    return inside


def _joint(rows: ModeRows, overall: Reduction, options: dict[str, Any]) -> ModeCurves:
    (incidence, places), groups = innermost(rows)
    number = np.argsort(np.concatenate(places), kind="stable")  # of each place, among the groups
    ends, after = (np.concatenate([sets[part] for sets in groups]) for part in (0, 1))
    mode = np.repeat(np.arange(len(groups)), [len(sets.ends) for sets in groups])
    if (stages := breaks.stages(rows, overall, Sets(ends, after))) is None:
        solution = solve(incidence, **options)
    else:
        of_cell, of_row = stages[0][number], stages[1][np.argsort(rows.codes, kind="stable")]
        solution, original = breaks.solve_in_stages(incidence, of_cell, of_row, options)
        number = number[original]

    moving = np.zeros(len(number), bool)
    for first, last in solution.undetermined:
        moving[first : last + 1] = True
    free = ends[number[moving]]
    stretches = np.array([[free.min(), free.max()]]) if len(free) else free
    used, loose = number[solution.cells], moving[solution.cells]
    if not len(free):
        stretches = breaks.unwatched(overall, groups[-1], options)
        loose = _within(ends[used], stretches)

    order = np.lexsort((mode[used], *ends[used].T))
    by_cell = ends[used], after[used], solution.log_mass, solution.block, solution.level
    support = Support(*by_cell, stretches).take(order)
    proof = solution.loglik, solution.gap, options["tol"], solution.n_iter, solution.concave
    cells = ModeCells.of(support, mode[used][order], loose[order])
    return ModeCurves(rows, cells, Certificate("auto", *proof))
