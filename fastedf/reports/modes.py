"""Reports on competing failure modes: their shares, and the gain from removing each."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from fastedf.errors import DataError, warn
from fastedf.inference.uncertainty import Request
from fastedf.modes import tables
from fastedf.modes.curves import ModeCurves
from fastedf.modes.limits import ModeLimits
from fastedf.reports import remarks
from fastedf.reports.layout import Page
from fastedf.reports.words import counted, limits_name, percent, short
from fastedf.table import Table

if TYPE_CHECKING:
    from fastedf.modes.models import ModeModels

FRACTIONS = ("mass", "cdf", "se", "low", "high", "share")


def heading(curves: ModeCurves, confidence_level: float) -> Page:
    """The data, the status and the certificate, in the words of a single curve's report."""
    curve: Any = curves
    rows, status = curves.rows, remarks.status(curve)
    modes = counted(rows.n_modes, "mode")
    if masked := rows.failures[-1]:
        modes += f"; {counted(masked, 'failure')} of unknown mode"
    if not status and curves.status == "not_unique":
        status = "NOT UNIQUE: some failures could be of any mode, and the limits allow for that"
    lines = [
        ("Sample", remarks.units_and_failures(rows.sample)),
        ("Given", remarks.given(curve)),
        ("Modes", modes),
        ("Limits", limits_name(confidence_level, ["beta"])),
        ("Status", status),
        ("Certificate", remarks.certificate(curve)),
        *remarks.columns(rows.sample),
    ]
    return Page([line for line in lines if line[1]])


def shares(curves: ModeCurves, limits: ModeLimits, confidence_level: float) -> Table:
    """`tables.by_mode` with limits, from the greatest mode to the least."""
    table, request = tables.by_mode(curves), Request.checked(confidence_level)
    ends = [limits.interval(table.time[:1], code, request) for code in range(len(table))]
    columns = {name: table[name] for name in table if name != "share"}
    columns |= dict(zip(("low", "high"), np.hstack(ends), strict=True)) | {"share": table.share}
    order = np.argsort(-table.cdf, kind="stable")
    return Table({name: values[order] for name, values in columns.items()})


def gains(
    models: ModeModels,
    removals: list[list[str]],
    quantiles: Sequence[float],
    times: Sequence[float],
    level: float,
) -> Table:
    """With each set of modes removed, the lives and the reliabilities that are asked for."""
    asked: list[Any] = [
        ("quantile", p, models.quantile, models.quantile_interval) for p in quantiles
    ]
    asked += [("sf", t, models.sf, models.sf_interval) for t in times]
    lines = []
    for (name, at, estimate, interval), without in product(asked, removals):
        try:
            limits = interval(at, level, without=without)
        except DataError as error:
            warn(f"Some limits are left out: {error.cause}.")
            limits = np.nan, np.nan
        lines.append((" + ".join(without), name, at, estimate(at, without), *limits))
    names = "without", "quantity", "at", "estimate", "low", "high"
    return Table(dict(zip(names, zip(*lines, strict=True), strict=True)))


def in_words(table: Table, blank: ArrayLike) -> Table:
    """A table of modes for reading: percentages, and a word in place of a blank mode."""
    shown: dict[str, ArrayLike] = {}
    for name in table:
        if name == "mode":
            shown[name] = np.where(table.mode == "", blank, table.mode)
        elif name in FRACTIONS:
            shown["failed" if name == "cdf" else name] = list(map(percent, table[name].tolist()))
        else:
            shown[name] = table[name]
    return Table(shown)


def gains_in_words(table: Table) -> Table:
    lines = []
    for without, quantity, at, *values in zip(
        *(table[name].tolist() for name in table), strict=True
    ):
        is_life = quantity == "quantile"
        name = f"B{100 * at:g} life" if is_life else f"reliability at {short(at)}"
        lines.append((name, without or "(as it is)", *map(short if is_life else percent, values)))
    names = "quantity", "without", "estimate", "low", "high"
    return Table(dict(zip(names, zip(*lines, strict=True), strict=True)))
