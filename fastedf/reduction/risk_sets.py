"""Deaths, losses and entries in order of time, from which every product limit is computed."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from fastedf.arrays import Bools, Floats, Indices, Longs, offsets
from fastedf.errors import DataError
from fastedf.reduction import Ranges
from fastedf.sample import Sample, Sets
from fastedf.sample.columns import refuse

LEFT, RIGHT = 0, 1
SIDES = "left", "right"
USE_DEFAULT = 'fit(sample), with its default method="auto", takes any censoring and truncation.'
USE_SPELLS = "For re-entry, give each spell under observation a row with its own entry time."


class RiskSets(NamedTuple):
    """A line for each time at which rows die, are lost or enter, in order of time.

    The deaths of a line lie between `since` and `time`, which are equal unless they are grouped.
    If `mirrored`, time runs backwards: a loss is a left-censored row, and an entry is a right
    truncation point. Each row is at risk on the lines of its `spans`, and those that `dies` marks
    die on their `line`.
    """

    since: Floats
    time: Floats
    at_risk: Floats
    events: Floats
    survivors: Floats
    losses: Floats
    entries: Floats
    mirrored: bool
    spans: Ranges
    dies: Bools
    line: Indices


@contextmanager
def rows_numbered_as_in(sample: Sample) -> Iterator[None]:
    """Let a refusal of the rows of positive weight name them by their places in `sample`."""
    try:
        yield
    except DataError as error:
        rows = np.flatnonzero(sample.weights)[error.rows]
        raise DataError(error.cause, rows, error.advice) from None


def windows_of(sample: Sample) -> Sets:
    """Each row's window, written out even without truncation. Unions are refused."""
    for sets, what in ((sample._observed, "lifetime's set"), (sample._windows, "window")):
        if sets is not None and sets.start is not None:
            advice = f"{USE_DEFAULT} {USE_SPELLS}" if what == "window" else USE_DEFAULT
            refuse(np.diff(sets.start) > 1, f"the {what} is a union of intervals", advice)
    if sample._windows is not None:
        return sample._windows
    shape = len(sample), 2
    return Sets(np.broadcast_to([-np.inf, np.inf], shape), np.broadcast_to(True, shape))


def censored(sample: Sample, side: int) -> Bools:
    """The rows that run to one end of their window, to which censored rows have been clipped."""
    observed, windows = sample._observed, windows_of(sample)
    reaches = observed.ends[:, side] == windows.ends[:, side]
    reaches &= observed.after[:, side] == windows.after[:, side]
    return reaches & (observed.ends[:, LEFT] < observed.ends[:, RIGHT])


def hiding(sample: Sample, side: int) -> Bools:
    """The rows whose window stops short of some other row's set on one side."""
    if sample._windows is None:
        return np.zeros(len(sample), bool)
    window, observed = windows_of(sample).cuts[:, side], sample._observed.cuts[:, side]
    return window < observed.max() if side == RIGHT else window > observed.min()


def risk_sets(sample: Sample, *, mirrored: bool | None = None) -> RiskSets:
    """The risk sets in the direction given, or else in the first that suits the sample."""
    if mirrored is not None:
        return _risk_sets(sample, mirrored)
    refusals = []
    for mirrored in (False, True):
        try:
            return _risk_sets(sample, mirrored)
        except DataError as refusal:
            refusals.append(refusal)
    raise min(refusals, key=lambda refusal: len(refusal.rows)) from None


def _risk_sets(sample: Sample, mirrored: bool) -> RiskSets:
    near, far = (RIGHT, LEFT) if mirrored else (LEFT, RIGHT)
    cause = f"this product limit cannot take the {SIDES[far]} truncation"
    refuse(hiding(sample, far), cause, USE_DEFAULT)
    observed, windows, dies = sample._observed, windows_of(sample), ~censored(sample, far)

    # Cut 2t lies before times[t] and cut 2t + 1 after it; piece k of the axis follows cut k.
    ends = np.column_stack([observed.ends, windows.ends[:, near]])
    times, numbers = np.unique(ends, return_inverse=True)
    cuts = 2 * numbers.reshape(-1, 3) + np.column_stack([observed.after, windows.after[:, near]])
    cuts, entry = cuts[:, :2], cuts[:, 2]
    exit_ = np.where(dies, cuts[:, far], cuts[:, near])
    _check_segregated(cuts, entry, exit_, dies)

    piece = cuts[dies, RIGHT] - 1
    listed = _pieces_listed(times, piece, np.concatenate([entry, exit_[~dies]]))
    lines_before, number = offsets(listed.view(np.int8)), (np.flatnonzero(listed) + 1) // 2
    time, first_line = times[number], offsets(np.bincount(number, minlength=len(times)))
    line, since, weights = lines_before[piece], time.copy(), sample.weights
    since[line] = observed.ends[dies, LEFT]

    def until(cut: Longs) -> Ranges:
        return Ranges(lines_before[np.column_stack([cut, entry] if mirrored else [entry, cut])])

    def tally(cut: Longs, weight: Floats) -> Floats:
        finite = np.isfinite(times[cut // 2])
        return np.bincount(first_line[cut[finite] // 2], weight[finite], len(time)).astype(float)

    spans, events = until(exit_), np.bincount(line, weights[dies], len(time)).astype(float)
    at_risk, survivors = (covered(s, weights, len(time)) for s in (spans, until(cuts[:, near])))
    moves = tally(exit_[~dies], weights[~dies]), tally(entry, weights)
    return RiskSets(since, time, at_risk, events, survivors, *moves, mirrored, spans, dies, line)


def covered(spans: Ranges, weights: Floats, n_lines: int) -> Floats:
    """The weight on each line, which is zero and not a rounding error where no row is left."""
    return np.where(spans.depth(n_lines) > 0, spans.cover(weights, n_lines), 0.0)


def _check_segregated(cuts: Longs, entry: Longs, exit_: Longs, dies: Bools) -> None:
    """Deaths may be grouped only in classes within which nothing else happens."""
    used = np.zeros(max(cuts.max(), entry.max()) + 1, bool)
    used[entry] = used[exit_] = used[cuts[dies]] = True
    rank = np.cumsum(used)
    cause = "there is no product limit, since other rows end or enter inside the censoring interval"
    refuse(dies & (rank[cuts[:, RIGHT]] - rank[cuts[:, LEFT]] > 1), cause, USE_DEFAULT)


def _pieces_listed(times: Floats, deaths: Longs, moves: Longs) -> Bools:
    """The pieces in which deaths end, and the point of each other time of a loss or an entry."""
    listed = np.zeros(2 * len(times), bool)
    listed[2 * (moves // 2)] = True
    listed[::2] &= np.isfinite(times)
    listed[2 * ((deaths + 1) // 2)] = False
    listed[deaths] = True
    return listed
