"""Fit a family to each mode: one at a time where the likelihood separates, and else jointly."""

from __future__ import annotations

import copy
from functools import partial
from typing import Any

import numpy as np

from fastedf.arrays import Bools, Floats
from fastedf.errors import DataError
from fastedf.modes.likelihood import JointLikelihood, Part, parts_of
from fastedf.modes.rows import ModeRows
from fastedf.modes.system import SeparateSystem, System
from fastedf.parametric.fitting import surface_of
from fastedf.parametric.limits import stand_in
from fastedf.parametric.model import Model
from fastedf.parametric.newton import Maximum, Smooth, newton, no_covariance
from fastedf.parametric.surface import Surface
from fastedf.sample import Sample, Sets

# A large sample is first fitted on this many rows of each mode, and of the other rows.
SKETCH_ROWS = 3000
# For its start a mode borrows this many failures, spread like all of them, so that it has one.
BORROWED = 0.5
# Differences give the curvature to about 1e-7, so a direction with less than this share is level.
LEVEL = 1e-6


def fit_system(rows: ModeRows, models: list[Model]) -> System:
    if _separates(rows):
        surfaces = [_by_itself(rows, code, model) for code, model in enumerate(models)]
        return SeparateSystem(rows.sample, surfaces)
    few = _thinned(rows)
    try:
        parts = parts_of([_start(few, code, model) for code, model in enumerate(models)])
    except DataError:  # again, to name every row at fault by its own number
        parts = parts_of([_start(rows, code, model) for code, model in enumerate(models)])
    at = np.concatenate([part.surface.found.at for part in parts])
    for name, part in zip(rows.names, parts, strict=True):
        _check_smooth(name, part, at)
    likelihood = JointLikelihood(rows, parts, at)
    sketch = likelihood if few is rows else JointLikelihood(few, parts, at)
    with np.errstate(all="ignore"):
        found = newton(sketch, at)
        if sketch is not likelihood:
            found = newton(likelihood, found.at if found.status == "regular" else at, 1e-5)
    if not np.isfinite(found.value):
        raise _impossible(rows, ~np.isfinite(likelihood.by_row(at)))
    found = _unless_level(found)
    covariance = found.covariance
    if rows.sample.weight_type == "sampling":
        influence = likelihood.scores(found.at) @ covariance
        covariance = influence.T @ influence
    return System(
        rows.sample, parts, found, covariance, partial(_likeness, likelihood, sketch, found)
    )


def _separates(rows: ModeRows) -> bool:
    """Whether every failure is exact and of known mode, and only entry is late.

    Under sampling weights the estimates separate, but their errors do not.
    """
    sample = rows.sample
    if sample._sets.start is not None or sample.weight_type == "sampling":
        return False
    plain = np.where(rows.known, sample.left == sample.right, np.isinf(sample.right))
    return bool(plain.all() and sample.trunc_right.min() == np.inf)


def _by_itself(rows: ModeRows, code: int, model: Model) -> Surface:
    """The fit in which a failure by another mode is a survivor until then."""
    sample = rows.sample
    ends, after = sample._sets.ends.copy(), sample._sets.after.copy()
    others = np.flatnonzero(rows.known & (rows.codes != code))
    ends[others, 1], after[others] = np.inf, True
    censored = sample._with(Sets(ends, after), len(sample), sample._weights)
    surface = copy.copy(surface_of(censored, model))
    surface.sample = sample  # a forecast must not count those units as running
    return surface


def _thinned(rows: ModeRows) -> ModeRows:
    """Some rows of each kind, weighted to stand for all, so that a rare mode is kept whole."""
    kind = rows.codes + np.isinf(rows.sample.right)
    sizes = np.bincount(kind)
    if sizes.max() <= 2 * SKETCH_ROWS:
        return rows
    share = (SKETCH_ROWS / np.maximum(sizes, SKETCH_ROWS))[kind]
    kept = np.flatnonzero(np.random.default_rng(0).random(len(kind)) < share)
    sample = rows.sample.take(kept)
    return ModeRows(sample._reweighted(sample.weights / share[kept]), rows.names, rows.codes[kept])


def _start(rows: ModeRows, code: int, model: Model) -> Surface:
    """A rough fit, in which other failures are survivors to the middle of their intervals."""
    sample, failures = rows.sample, rows.failures
    left, right, entry = sample.left, sample.right, sample.trunc_left
    failed = np.isfinite(right)
    share = np.where(rows.known, rows.codes == code, failed * failures[code] / failures[:-1].sum())
    typical = np.median(sample.weights[failed])
    share = share + failed * (right > 0) * BORROWED * min(typical, 1) / failures.sum()
    with np.errstate(invalid="ignore"):
        middle = np.where(np.isinf(left), right - np.abs(right) / 2, (left + right) / 2)
    lasted = np.maximum(np.where(failed, middle, left), entry)
    weights = np.append(share, np.maximum(1 - share, 0)) * np.tile(sample.weights, 2)
    rough = Sample(
        np.append(left, lasted),
        np.append(right, np.full(len(left), np.inf)),
        trunc_left=None if sample._windows is None else np.tile(entry, 2),
        trunc_closed="both",
        weights=weights,
    )
    try:
        return surface_of(rough, model)
    except DataError as error:
        at_fault = np.isin(np.arange(len(left)), error.rows % len(left))
        raise _impossible(rows, at_fault) from None


def _impossible(rows: ModeRows, at_fault: Bools) -> DataError:
    error = DataError(
        "the models give a probability of zero, or a density of zero or infinity,",
        np.flatnonzero(at_fault),
        "Choose another family, or give each value as the interval it was rounded from.",
    )
    return rows.sample._located(error)


def _check_smooth(name: Any, part: Part, at: Floats) -> None:
    """The derivatives of the integrals hold only while their ends stay where they are."""
    nudged = at + 0.01 * np.arange(1, len(at) + 1)
    if any(part.quantile(at, p) != part.quantile(nudged, p) for p in (0.0, 1.0)):
        raise DataError(
            f"the {part.surface.model.name} of mode {name!r} has a free end to its range, which "
            "can be fitted only if every failure is exact and of known mode",
            advice="Hold that parameter with known_params.",
        )


def _unless_level(found: Maximum) -> Maximum:
    if found.status != "regular" or not len(found.at):
        return found
    spread = np.sqrt(np.diag(found.covariance))
    if np.linalg.eigvalsh(found.covariance / np.outer(spread, spread))[0] > LEVEL:
        return found
    return found._replace(status="not_attained", covariance=no_covariance(found.at))


def _likeness(likelihood: JointLikelihood, sketch: JointLikelihood, found: Maximum) -> Smooth:
    if sketch is likelihood:
        return likelihood
    return stand_in(likelihood.value, sketch, found) or likelihood
