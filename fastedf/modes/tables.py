"""The incidences as tables: by cell, by time and by mode."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastedf.arrays import Floats
from fastedf.inference.uncertainty import Request
from fastedf.modes.curves import ModeCurves
from fastedf.modes.limits import ModeLimits
from fastedf.table import Table


def label_column(names: tuple[Any, ...]) -> NDArray[Any]:
    """The names, and then a blank: "" among texts and otherwise None."""
    if all(isinstance(name, str) for name in names):
        return np.array([*names, ""])
    return np.fromiter([*names, None], object)


def by_cell(curves: ModeCurves) -> Table:
    (left, right), mode = curves.intervals.T, curves.leading.mode
    cdf = np.full(len(mode), np.nan)
    for code, cells in enumerate(curves.members[:-1]):
        cdf[cells] = curves.cdf(right[cells], code)
    labels = label_column(curves.rows.names)[mode]
    return Table({"mode": labels, "left": left, "right": right, "mass": curves.mass, "cdf": cdf})


def by_time(curves: ModeCurves, limits: ModeLimits, times: Floats, request: Request) -> Table:
    codes = [*range(curves.rows.n_modes), None]
    values = [
        (curves.cdf(times, code), limits.se(times, code), *limits.interval(times, code, request))
        for code in codes
    ]
    columns = np.transpose(values, (1, 2, 0)).reshape(4, -1)
    keys = {
        "time": times.repeat(len(codes)),
        "mode": np.tile(label_column(curves.rows.names), len(times)),
    }
    return Table(keys | dict(zip(("cdf", "se", "low", "high"), columns, strict=True)))


def by_mode(curves: ModeCurves) -> Table:
    """Each mode's failures, its incidence at the last time, and its share of all failure then."""
    n_modes, end = curves.rows.n_modes, np.array(curves.last_time)
    cdf = np.array([curves.cdf(end, code) for code in range(n_modes)])
    columns = {"mode": label_column(curves.rows.names)[:-1], "failures": curves.rows.failures[:-1]}
    with np.errstate(invalid="ignore"):
        return Table(columns | {"time": end.repeat(n_modes), "cdf": cdf, "share": cdf / cdf.sum()})
