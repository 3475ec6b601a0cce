"""Kernels that score rows and sum over risk sets, in one pass each."""

from fastedf.arrays import Bools, Floats, Indices, Longs
from fastedf.kernels.compile import helper, kernel
from fastedf.kernels.intrinsics import ahead, larger, prefetch

# The columns of a table of risk sets; the contrasts' sums follow.
FAILURES, AT_RISK, CONTRASTS = 0, 1, 2
# A row's features: its mean scores for some waves, then the extent of its set and of its window.
N_WAVES, N_EXTENTS = 4, 4
N_FEATURES = N_WAVES + 2 * N_EXTENTS


@kernel
def mean_scores(ranges: Indices, odds: Floats, running: Floats, out: Floats) -> None:
    """For each range, its steps times its odds, less the steps before it.

    `running` has the steps' running sums beside their rounding errors.
    """
    for item in range(len(ranges)):
        prefetch(running, ranges[ahead(item, len(ranges)), 0])
        prefetch(running, ranges[ahead(item, len(ranges)), 1])
        lo, hi = ranges[item, 0], ranges[item, 1]
        step = (running[hi, 0] - running[lo, 0]) + (running[hi, 1] - running[lo, 1])
        out[item] = step * odds[item] - running[lo, 0]


@kernel
def accumulate_waves(hazard: Floats, running: Floats) -> None:
    """The running sums of the hazard times each Chebyshev polynomial in the cell's number."""
    for wave in range(N_WAVES):
        running[0, wave] = 0.0
    for cell in range(len(hazard)):
        place = 2 * (cell + 0.5) / len(hazard) - 1
        previous, value = place, 1.0
        for wave in range(N_WAVES):
            running[cell + 1, wave] = running[cell, wave] + hazard[cell] * value
            previous, value = value, 2 * place * value - previous


@helper
def describe(bounds: Indices, start: Indices, row: int, n_cells: int, out: Floats) -> None:
    """Measures of the extent of a row's set, which all vanish if it is one cell."""
    extra = -1
    for piece in range(start[row], start[row + 1]):
        extra += bounds[piece, 1] - bounds[piece, 0]
    extent, position = extra / n_cells, bounds[start[row], 0] / n_cells
    out[0], out[1], out[2], out[3] = 1.0 * (extra > 0), extent, extent * extent, extent * position


@kernel
def sum_features(
    observed: tuple[Indices, Indices, Floats, Floats],
    windows: tuple[Indices, Indices],
    weight: Floats,
    group: Longs,
    running: Floats,
    work: Floats,
    squares: Floats,
    by_group: Floats,
) -> None:
    """Add up the lower triangle of the features' products, and each group's features and weight.

    `observed` has the sets' bounds and starts, and each piece's odds and share. The features are
    taken less those of the first row, so that a constant one is exactly zero.
    """
    bounds, start, odds, share = observed
    limits, limits_start = windows
    feature, origin = work[0], work[1]
    n_cells, n_used = len(running) - 1, N_FEATURES if len(limits) else N_WAVES + N_EXTENTS
    for row in range(len(group)):
        prefetch(running, bounds[ahead(start[row], len(bounds)), 0])
        prefetch(running, bounds[ahead(start[row], len(bounds)), 1])
        for wave in range(N_WAVES):
            feature[wave] = 0.0
            for piece in range(start[row], start[row + 1]):
                low, high = running[bounds[piece, 0], wave], running[bounds[piece, 1], wave]
                mean = (high - low) * odds[piece] - low
                feature[wave] += mean * share[piece] if len(share) else mean
        describe(bounds, start, row, n_cells, feature[N_WAVES:])
        if len(limits):
            describe(limits, limits_start, row, n_cells, feature[N_WAVES + N_EXTENTS :])
        units = weight[row] if len(weight) else 1.0
        by_group[group[row], N_FEATURES] += units
        for one in range(n_used):
            origin[one] = origin[one] if row else feature[one]
            feature[one] -= origin[one]
            by_group[group[row], one] += units * feature[one]
            for other in range(one + 1):
                squares[one, other] += units * feature[one] * feature[other]


@kernel
def tally_risk_sets(
    at_risk: Indices, failed: Bools, weight: Floats, group: Longs, design: Floats, table: Floats
) -> None:
    """Row j + 1 of the zeroed `table` gets cell j's failures, and sums over its risk set."""
    for row in range(len(at_risk)):
        entry, stop = at_risk[row, 0], at_risk[row, 1]
        units = weight[row] if len(weight) else 1.0
        table[stop, FAILURES] += units * failed[row]
        table[stop, AT_RISK] += units
        table[entry, AT_RISK] -= units
        for contrast in range(design.shape[1]):
            table[stop, CONTRASTS + contrast] += units * design[group[row], contrast]
            table[entry, CONTRASTS + contrast] -= units * design[group[row], contrast]
    for place in range(len(table) - 2, 0, -1):
        for column in range(AT_RISK, table.shape[1]):
            table[place, column] += table[place + 1, column]


@kernel
def sweep_risk_sets(table: Floats, by_survival: bool, explained: Floats) -> None:
    """Add up the variance that the risk sets' means explain, and reuse the table's first columns.

    They get each cell's weight, then the running sums of what a unit at risk adds to the expected
    failures and to the gross variance.
    """
    factor, expected, gross = 1.0, 0.0, 0.0
    table[0, 0] = table[0, 1] = table[0, 2] = 0.0
    for place in range(1, len(table)):
        share = 1 / larger(table[place, AT_RISK], 1.0)
        chance = table[place, FAILURES] * share
        survivors = table[place, AT_RISK] - table[place, FAILURES]
        variance = factor * factor * chance * survivors / larger(table[place, AT_RISK] - 1, 1.0)
        for one in range(len(explained)):
            scaled = variance * share * table[place, CONTRASTS + one]
            for other in range(len(explained)):
                explained[one, other] += scaled * table[place, CONTRASTS + other]
        expected, gross = expected + factor * chance, gross + variance
        table[place, 0], table[place, 1], table[place, 2] = factor, expected, gross
        if by_survival and chance > 0:
            factor *= survivors * share


@kernel
def sum_over_groups(
    at_risk: Indices, failed: Bools, weight: Floats, group: Longs, table: Floats, sums: Floats
) -> None:
    """Each group's observed and expected failures and its gross variance, from a swept table."""
    for row in range(len(at_risk)):
        entry, stop = at_risk[row, 0], at_risk[row, 1]
        units = weight[row] if len(weight) else 1.0
        sums[group[row], 0] += units * failed[row] * table[stop, 0]
        sums[group[row], 1] += units * (table[stop, 1] - table[entry, 1])
        sums[group[row], 2] += units * (table[stop, 2] - table[entry, 2])
