"""The table of groups as a reader wants it: each figure to a few digits, beside its limits."""

import textwrap
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from fastedf.reports.groups import cdf_name, life_name
from fastedf.reports.layout import WIDTH
from fastedf.reports.words import counted, percent, short
from fastedf.table import Table, as_text


def overview_text(
    table: Table,
    at: Sequence[float],
    quantiles: Sequence[float],
    limits: str | None,
    unit: str | None,
    most: int | None,
) -> str:
    """`table` is that of `GroupFits.table` with the worst first; `most` of its rows are shown."""
    names, suffix = list(table), f" {unit}" if unit else ""
    shown = Table({name: table[name][:most] for name in names})
    columns = {name: shown[name] for name in names[: names.index("status")]}
    for t in at:
        columns[f"failed by {as_text(t)}{suffix}"] = _cells(shown, cdf_name(t), percent)
    for p in quantiles:
        heading = ("median" if p == 0.5 else life_name(p)) + " life"
        # Where failures are rare no group comes near its median, and the column would say nothing.
        if np.isfinite(table[life_name(p)]).any() or p == min(quantiles):
            columns[heading + f" ({unit})" * bool(unit)] = _cells(
                shown, life_name(p), partial(short, digits=3)
            )
    if (table["status"] != "unique").any():
        status = np.char.replace(shown["status"], "_", " ")
        columns["status"] = np.where(status == "unique", "", np.char.upper(status))

    by_limit = bool(limits) and (table[f"{cdf_name(at[0])}_low"] > 0).any()
    judged = (
        f"the {'low limit of the ' if by_limit else ''}fraction failed by {as_text(at[0])}{suffix}"
    )
    heading = f"{counted(len(table), 'group')}, the worst first: in order of {judged}."
    notes = [f"In brackets are the limits ({limits})."] * bool(limits)
    notes += ["A dash means beyond the group's data."] * any(
        np.isnan(shown[name]).any() for name in [*map(cdf_name, at), *map(life_name, quantiles)]
    )
    if len(shown) < len(table):
        notes.insert(0, f"Not shown: {counted(len(table) - len(shown), 'more group')}.")
    body = "\n".join(line.rstrip() for line in Table(columns)._aligned(None).splitlines())
    parts = textwrap.fill(heading, WIDTH), body, textwrap.fill(" ".join(notes), WIDTH)
    return "\n\n".join(parts)


def _cells(table: Table, name: str, text: Callable[[float], str]) -> np.ndarray:
    values = ["-" if value != value else text(value) for value in table[name].tolist()]
    if f"{name}_low" not in table:
        return np.array(values)
    ends = zip(table[f"{name}_low"].tolist(), table[f"{name}_high"].tolist(), strict=True)
    ranges = [_range(low, high, text) for low, high in ends]
    width = max(map(len, ranges))
    return np.array([f"{value} {one:<{width}}" for value, one in zip(values, ranges, strict=True)])


def _range(low: float, high: float, text: Callable[[float], str]) -> str:
    if np.isfinite(low) and np.isfinite(high):
        return f"({text(low)} to {text(high)})"
    if np.isfinite(low):
        return f"(above {text(low)})"
    return f"(below {text(high)})" if np.isfinite(high) else ""
