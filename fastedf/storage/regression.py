"""The fields of a saved regression. A formula is not among them, so loading runs nothing."""

from functools import partial

import numpy as np

from fastedf.arrays import Floats, offsets
from fastedf.regression.accelerated import DISTRIBUTIONS, Accelerated
from fastedf.regression.covariates import FUNCTIONS, Design, Encoding, Factor
from fastedf.regression.data import Data
from fastedf.regression.fitting import TIES, Fit
from fastedf.regression.search import STATUSES, Effects
from fastedf.regression.semiparametric import Baseline, Semiparametric
from fastedf.sample.numbering import Labels
from fastedf.storage.curves import SAMPLE, SETS, sample_fields, sample_from, set_fields, sets_from
from fastedf.storage.document import Fields, Nullable, require, same_length

_EFFECTS = {"coef": [float], "covariance": [float], "unsettled": [int], "loglik": float}
_EFFECTS |= {"kkt_gap": float, "status": str, "concave": bool}
_BASELINE = {"model": str, "ties": str, "cells": SETS, "sizes": [int], "steps": [float]}
_BASELINE |= {"variance": [float], "sensitivity": [float], "centre": [float]}
# Matrices are flat, row after row. A blank level or function is none.
REGRESSION = {
    "names": [str],
    "effects": _EFFECTS,
    "null_loglik": float,
    "aft": Nullable({"dist": str, "intercept": float, "scale": float, "covariance": [float]}),
    "factors": {"column": [int], "variable": [str], "level": [str], "function": [str]},
    "levels": {"variable": [str], "label": [str]},
    "baseline": Nullable(_BASELINE),
    "strata": Nullable({"labels": [str], "codes": [int]}),
    "design": [float],
    "sample": SAMPLE,
}


def fit_fields(fit: Fit) -> Fields:
    (sample, (columns, encoding), strata), effects = fit.data, fit.effects
    factors = [
        (k, variable, level or "", function or "")
        for k, own in enumerate(encoding.factors)
        for variable, level, function in own
    ]
    levels = [(name, label) for name, labels in encoding.levels.items() for label in labels]
    flat = {"covariance": effects.covariance.ravel(), "unsettled": effects.unsettled.astype(int)}
    fields = {
        "names": np.array(encoding.names, object),
        "effects": effects._asdict() | flat,
        "null_loglik": fit.null_loglik,
        "factors": _as_columns(factors, "column", *Factor._fields),
        "levels": _as_columns(levels, "variable", "label"),
        "strata": strata and {"labels": np.array(strata.names, object), "codes": strata.codes},
        "design": columns.ravel(),
        "sample": sample_fields(sample),
    }
    if isinstance(fit, Accelerated):
        return fields | {
            "aft": vars(fit) | {"covariance": fit.covariance.ravel()},
            "baseline": None,
        }
    cells, start, steps, variance, sensitivity, centre = fit.baseline
    baseline = {"model": fit.model, "ties": fit.ties, "cells": set_fields(cells), "steps": steps}
    baseline |= {"sizes": np.diff(start), "variance": variance}
    baseline |= {"sensitivity": sensitivity.ravel(), "centre": centre.ravel()}
    return fields | {"aft": None, "baseline": baseline}


def _as_columns(rows: list[tuple], *keys: str) -> Fields:
    return dict(zip(keys, np.array(rows, object).reshape(-1, len(keys)).T, strict=True))


def fit_from(fields: Fields) -> Fit:
    """The kernels do not check bounds, so all that they rely on is checked here."""
    sample, size = sample_from(fields["sample"]), len(fields["names"])
    require(sample.weights.all(), "a row has no weight")
    columns = _matrix(fields["design"], size, len(sample), "design")
    data = Data(sample, Design(columns, _encoding(fields)).checked(), _strata(fields, len(sample)))
    effects, aft, baseline = fields["effects"], fields["aft"], fields["baseline"]
    same_length("effects", fields["names"], effects["coef"], effects["unsettled"])
    require(effects["status"] in STATUSES, f"effects.status is {effects['status']!r}")
    effects["covariance"] = _matrix(effects["covariance"], size, size, "effects.covariance")
    effects["unsettled"] = effects["unsettled"] > 0
    require((aft is None) != (baseline is None), "one of aft and baseline must be null")
    null = partial(float, fields["null_loglik"])
    if aft is None:
        model, ties = baseline["model"], baseline["ties"]
        require(model in ("ph", "po") and ties in TIES, "the baseline's model is unknown")
        steps = _baseline(baseline, size, 1 if data.strata is None else len(data.strata.names))
        return Semiparametric(
            data, model, ties, Effects(**effects), null, partial(Baseline, *steps)
        )
    require(aft["dist"] in DISTRIBUTIONS and data.strata is None, "the model in aft is unknown")
    aft["covariance"] = _matrix(aft["covariance"], size + 2, size + 2, "aft.covariance")
    fit = Accelerated(data, effects=Effects(**effects), **aft)
    fit.null_loglik = null()
    return fit


def _matrix(values: Floats, n_rows: int, n_columns: int, name: str) -> Floats:
    require(
        len(values) == n_rows * n_columns, f"{name} does not have {n_rows} × {n_columns} values"
    )
    return values.reshape(n_rows, n_columns)


def _encoding(fields: Fields) -> Encoding:
    names, listed = tuple(fields["names"]), fields["factors"]
    same_length("factors", *listed.values())
    same_length("levels", *fields["levels"].values())
    levels: dict[str, tuple[str, ...]] = {}
    for name, label in zip(*fields["levels"].values(), strict=True):
        levels[name] = (*levels.get(name, ()), label)
    factors: list[tuple[Factor, ...]] = [()] * len(names)
    for column, variable, level, function in zip(*listed.values(), strict=True):
        known = (not level or level in levels.get(variable, ())) and function in ("", *FUNCTIONS)
        require(known and column < len(names), f"a factor of {variable!r} is unknown")
        factors[column] += (Factor(variable, level or None, function or None),)
    require(all(factors), "a covariate has no factor")
    return Encoding(names, tuple(factors), levels)


def _strata(fields: Fields, n_rows: int) -> Labels | None:
    if (strata := fields["strata"]) is None:
        return None
    labels, codes = strata["labels"].tolist(), strata["codes"].astype(np.intp)
    whole = len(codes) == n_rows and np.array_equal(np.unique(codes), np.arange(len(labels)))
    require(whole, "strata.codes does not number the labels, one for each row")
    return Labels(labels, codes)


def _baseline(fields: Fields, size: int, n_strata: int) -> Baseline:
    cells, sizes, steps = (
        sets_from(fields["cells"], "baseline.cells"),
        fields["sizes"],
        fields["steps"],
    )
    same_length("baseline", cells.offsets[1:], cells.ends, steps, fields["variance"])
    counted = len(sizes) == n_strata and sizes.all() and sizes.sum(dtype=np.int64) == len(steps)
    require(counted, "baseline.sizes does not count the cells of each stratum")
    start = offsets(sizes)
    closed = np.array_equal(np.flatnonzero(steps == np.inf), start[1:] - 1)
    require(closed and (steps > 0).all(), "baseline.steps are not those of a distribution")
    in_order = (cells.cuts[:-1, 1] <= cells.cuts[1:, 0]) | (steps[:-1] == np.inf)
    require(in_order.all(), "the cells are not in order")
    sensitivity = _matrix(fields["sensitivity"], size, len(steps), "baseline.sensitivity")
    centre = _matrix(fields["centre"], n_strata, size, "baseline.centre")
    return Baseline(cells, start, steps, fields["variance"], sensitivity, centre)
