"""A fitted baseline in the caller's times and units."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fastedf.arrays import Floats, Indices, Longs, offsets
from fastedf.regression.layout import Layout
from fastedf.regression.standard import Standard
from fastedf.sample import Sets


class Baseline(NamedTuple):
    """The steps of the cumulative hazard of a row whose covariates are its stratum's `centre`.

    The cells of a stratum begin at its `start`, and the last one's step is infinite. `variance` is
    that of the hazard through each cell, at known coefficients. `sensitivity` has a row for each
    coefficient: the derivatives of the steps by it.
    """

    cells: Sets
    start: Indices
    steps: Floats
    variance: Floats
    sensitivity: Floats
    centre: Floats


class Steps(NamedTuple):
    """The same as a likelihood leaves it: on some `cells` of a layout, and standard covariates."""

    layout: Layout
    cells: Longs
    steps: Floats
    sensitivity: Floats
    variances: Callable[[], Floats]


def baseline_of(
    found: Steps, standard: Standard, variance_scale: float, *, closed: bool
) -> Baseline:
    """Each stratum's first block. Unless it is `closed` by its last cell, the mass that is left
    lies beyond the last row."""
    layout, used, parts, places = found.layout, found.cells, [], []
    first = layout.block_start[layout.first_block[:-1]]
    last = layout.block_start[layout.first_block[:-1] + 1] - 1
    for stratum, (low, high) in enumerate(zip(first.tolist(), last.tolist(), strict=True)):
        own = np.arange(*used.searchsorted([low, high + 1]))
        cells = layout.sets(stratum, np.append(used[own], high) - low)
        if not closed:
            cells.ends[-1, 0] = cells.ends[-1, int(len(own) and used[own[-1]] == high)]
            cells.ends[-1, 1], cells.after[-1] = np.inf, True
        parts.append(cells)
        places.append(np.append(own, len(used)))
    place = np.concatenate(places)
    ends, after = (np.concatenate([part[k] for part in parts]) for k in (0, 1))
    sensitivity = np.linalg.inv(standard.to_user).T @ found.sensitivity
    return Baseline(
        Sets(ends, after),
        offsets(np.array(list(map(len, places)))),
        np.append(found.steps, np.inf)[place],
        np.append(found.variances() * variance_scale, np.inf)[place],
        np.pad(sensitivity, ((0, 0), (0, 1))).take(place, 1),
        standard.centre,
    )
