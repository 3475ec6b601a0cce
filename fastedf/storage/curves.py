"""The fields of a saved curve and its sample. docs/output.md describes the format."""

import numpy as np

from fastedf.arrays import offsets
from fastedf.curve import Certificate, FittedCurve, Support
from fastedf.sample import Sample, Sets
from fastedf.sample.columns import CUT_AFTER, SECONDS_IN, as_cuts, as_weights
from fastedf.sample.sets import clipped, disjoint, normalise
from fastedf.storage.document import Fields, Nullable, require, same_length

SETS = {"left": [float], "right": [float], "closed": [str], "pieces": Nullable([int])}
SAMPLE = {
    "unit": Nullable(str),
    "weight_type": str,
    "weights": Nullable([float]),
    "observed": SETS,
    "windows": Nullable(SETS),
}
CERTIFICATE = {
    "method": str,
    "loglik": float,
    "kkt_gap": float,
    "tol": float,
    "n_iter": int,
    "concave": bool,
}
CURVE = {
    "certificate": CERTIFICATE,
    "given": {"after": float, "until": float},
    "cells": {**SETS, "log_mass": [float], "block": [int], "level": [int]},
    "undetermined": {"left": [float], "right": [float]},
    "sample": SAMPLE,
}


def curve_fields(curve: FittedCurve) -> Fields:
    whole = curve.whole
    return {
        "certificate": curve.certificate._asdict(),
        "given": dict(zip(("after", "until"), curve.given, strict=True)),
        "cells": set_fields(whole.cells) | whole._asdict(),
        "undetermined": dict(zip(("left", "right"), whole.undetermined.T, strict=True)),
        "sample": sample_fields(curve.sample),
    }


def sample_fields(sample: Sample) -> Fields:
    return {
        "unit": sample.unit,
        "weight_type": sample.weight_type,
        "weights": sample._weights,
        "observed": set_fields(sample._observed),
        "windows": None if sample._windows is None else set_fields(sample._windows),
    }


def set_fields(sets: Sets) -> Fields:
    words = np.empty((2, 2), object)
    for word, after in CUT_AFTER.items():
        words[int(after[0]), int(after[1])] = word
    return {
        "left": sets.ends[:, 0],
        "right": sets.ends[:, 1],
        "closed": words[tuple(sets.after.T.astype(int))],
        "pieces": None if sets.start is None else np.diff(sets.start),
    }


def curve_from(fields: Fields) -> FittedCurve:
    """The kernels do not check bounds, so all that they rely on is checked here."""
    given = fields["given"]["after"], fields["given"]["until"]
    require(given[0] < given[1], "given.after is not below given.until")
    support = _support(fields["cells"], fields["undetermined"])
    certificate = Certificate(**fields["certificate"])
    return FittedCurve(sample_from(fields["sample"]), support, certificate, given)


def sample_from(fields: Fields) -> Sample:
    unit, weight_type = fields["unit"], fields["weight_type"]
    require(unit is None or unit in SECONDS_IN, f"sample.unit is {unit!r}")
    require(weight_type in ("count", "sampling"), f"sample.weight_type is {weight_type!r}")
    sets = disjoint(sets_from(fields["observed"], "sample.observed"))
    n_rows = sets.n_sets
    if fields["windows"] is not None:
        windows = disjoint(sets_from(fields["windows"], "sample.windows"))
        require(windows.n_sets == n_rows, "sample.windows does not have one window a row")
        sets = clipped(sets, windows).followed_by(windows)
    return Sample._of(sets, n_rows, as_weights(fields["weights"], n_rows), weight_type, unit)


def _support(fields: Fields, undetermined: Fields) -> Support:
    cells, log_mass = sets_from(fields, "cells"), fields["log_mass"]
    block, level = fields["block"], fields["level"]
    same_length("cells", cells.offsets[1:], cells.ends, log_mass, block, level)
    same_length("undetermined", *undetermined.values())
    require((cells.cuts[:-1, 1] <= cells.cuts[1:, 0]).all(), "the cells are not in order")
    require(
        level.max() < len(level)
        and (log_mass < 1).all()
        and np.allclose(np.bincount(level, np.exp(log_mass)), 1),
        "the masses do not sum to 1",
    )
    stretches = np.column_stack(list(undetermined.values()))
    return Support(cells.ends, cells.after, log_mass, block, level, stretches)


def sets_from(fields: Fields, name: str) -> Sets:
    left, right, closed, pieces = (fields[key] for key in SETS)
    same_length(name, left, right, closed)
    require(len(left) > 0, f"{name} is empty")
    if pieces is not None:
        whole = pieces.all() and pieces.sum(dtype=np.int64) == len(left)
        require(whole, f"{name}.pieces does not count the intervals")
    after = as_cuts(closed, f"{name}.closed", len(left))
    sets = Sets(np.column_stack([left, right]), after, None if pieces is None else offsets(pieces))
    normalise(sets, f"{name}.left", f"{name}.right")
    return sets
