"""Default edges for a failure rate: round in number, and short where failures are many."""

import math
from collections.abc import Iterator

import numpy as np

from fastedf.arrays import Floats
from fastedf.curve import FittedCurve
from fastedf.inference import regime
from fastedf.inference.variance import Errors
from fastedf.sample import Sample

# The number of periods is the square root of the number of failures, up to this.
MOST_PERIODS = 20
# The last period ends while this many units are still watched, and this share of them all.
UNITS_LEFT, SHARE_LEFT = 10, 0.001
# An edge is moved out of a cell that holds more than this share of an average period's mass.
HEAVY_CELL = 0.05
# Dense inspections give a curve of few steps, and a period needs several of them.
STEPS_IN_PERIOD = 8
FINE_BINS = 2048


def default_edges(errors: Errors) -> Floats:
    """Edges from the first time watched until the data run thin.

    They are halfway between equal lengths and equal numbers of failures, so that early failures
    and wear-out both show.
    """
    curve, sample = errors.fitted, errors.fitted.sample
    start, end = _span(curve)
    failed = sample.right < np.inf
    middle = (np.maximum(sample.left[failed], start) + sample.right[failed]) / 2
    weights = sample.weights[failed]
    if sample.weight_type == "sampling":
        weights = weights / sample.weights.mean()
    share = (middle - start) / (end - start)
    failures, grid = np.histogram(share, FINE_BINS, (0, 1), weights=weights)
    wanted = math.sqrt(failures.sum())
    if regime.density(errors.skipped) > 0.5:
        wanted = min(wanted, len(curve.mass) / STEPS_IN_PERIOD)
    count = int(np.clip(round(wanted), 1, MOST_PERIODS))
    progress = grid + np.append(0, failures.cumsum()) / (failures.sum() or 1)
    edges = start + (end - start) * np.interp(
        np.linspace(0, progress[-1], count + 1), progress, grid
    )
    widths = np.diff(edges)
    room = np.minimum(widths[1:], widths[:-1]) / 2
    inner = list(_at_inspections(sample, edges[1:-1], room))
    last = roundest(end - widths[-1] / 4, end, end)
    edges = _out_of_cells(curve, np.array([*inner, last]), count)
    edges = np.unique(edges[(start < edges) & (edges <= end)])
    # Two edges may have been drawn to one round of inspections.
    edges = edges[np.diff(edges, prepend=start) >= widths.min() / 4]
    return np.append(start, edges if len(edges) else end)


def _span(curve: FittedCurve) -> tuple[float, float]:
    sample, (after, until) = curve.sample, curve.given
    ends = sample._observed.ends
    times = ends[np.isfinite(ends)]
    if not len(times):
        return 0.0, 1.0
    first, last = float(times.min()), min(float(times.max()), until)
    start = max(after, float(sample.trunc_left.min()))
    if start == -np.inf or (0 < start < last / 1000 and after < start):
        low, high = curve.support.ends[0]
        near_zero = 0 <= first <= last / 2 or (first > 0 and (first == last or low == -np.inf))
        margin = (last - first) / 20
        latest = first - margin / 2 if high == first else first  # a period excludes its start
        start = 0.0 if near_zero else roundest(first - margin, latest, latest)
    # The curve ends in its last cell, where the rate is infinite or unknown.
    choices = min(_thin_from(sample), curve.support.ends[-1, 0]), curve.support.ends[-1, 0], last
    return start, next((float(end) for end in choices if end > start), start + 1.0)


def _thin_from(sample: Sample) -> float:
    """The time that only a few units are seen to outlive."""
    units = len(sample) if sample.weight_type == "sampling" else sample.weights.sum()
    return outlived_by(sample.left, sample.weights, max(min(UNITS_LEFT / units, 0.2), SHARE_LEFT))


def outlived_by(times: Floats, weights: Floats, share: float) -> float:
    """The latest of the times that this share of the weight reaches."""
    order = np.argsort(times)[::-1]
    older = weights[order].cumsum()
    return float(times[order[older.searchsorted(share * older[-1])]])


def _at_inspections(sample: Sample, edges: Floats, room: Floats) -> Iterator[float]:
    """Round each edge within its room. The curve is best known where many intervals end."""
    inspected = (sample.left < sample.right) & (sample.right < np.inf)
    left, right = np.sort(sample.left[inspected]), np.sort(sample.right[inspected])
    times = np.sort(np.concatenate([left, right]), kind="stable")

    def around(time: float, reach: float) -> Floats:
        return times[times.searchsorted(time - reach) : times.searchsorted(time + reach, "right")]

    for edge, reach in zip(edges, room, strict=True):
        straddling = left.searchsorted(edge) - right.searchsorted(edge, "right")
        if straddling <= len(near := around(edge, reach)) / 10:
            yield roundest(edge - reach, edge + reach, edge)
            continue
        if not len(near):
            nearest = min(times[times.searchsorted(edge) - 1 :][:2], key=lambda t: abs(t - edge))
            near = around(nearest, reach)
        yield roundest(near[len(near) // 4], near[3 * len(near) // 4], near[len(near) // 2])


def roundest(low: float, high: float, near: float) -> float:
    """The number with the fewest digits from `low` to `high`, and of those the one nearest."""
    size = max(abs(low), abs(high))
    largest = math.ceil(math.log10(size)) if size else 0
    for power in range(largest, max(largest - 16, -300), -1):
        for step in (10.0**power, 10.0**power / 2):
            first, last = math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9)
            value = float(f"{min(max(round(near / step), first), last) * step:.15g}")
            if low <= value <= high:
                return value
    return float(near)


def _out_of_cells(curve: FittedCurve, edges: Floats, count: int) -> Floats:
    """An edge inside a cell would leave the periods on both sides in doubt."""
    cells = curve.support
    cell = np.minimum(cells.ends[:, 1].searchsorted(edges), len(cells.ends) - 1)
    (left, right), mass = cells.ends[cell].T, np.exp(cells.log_mass)
    failing = mass[cells.ends[:, 1] <= edges[-1]].sum()
    cut = (left < edges) & (mass[cell] > HEAVY_CELL * failing / count)
    return np.where(cut, np.where(edges - left < right - edges, left, right), edges)
