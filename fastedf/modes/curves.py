"""`ModeCurves`: each mode's cumulative incidence, from masses on cells."""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fastedf.arrays import Bools, Floats
from fastedf.curve import Certificate, Curve, Support
from fastedf.curve.cautions import warn_if_doubtful
from fastedf.curve.curve import INSIDE
from fastedf.curve.fitted import EVERYWHERE
from fastedf.errors import NotUniqueWarning, check_choice, warn
from fastedf.modes.rows import Codes, ModeRows
from fastedf.reduction.incidence import Ranges, running_sums
from fastedf.sample.columns import as_numbers


class ModeCells(NamedTuple):
    """The cells with mass, in order of their right ends. Those of one mode are disjoint.

    `mode` is a code of `ModeRows`, whose last stands for a cell that could be of any mode. The mass
    of the `loose` cells can move, within the support's `undetermined` stretches. `number` is each
    cell's place in the whole estimate.
    """

    support: Support
    mode: Codes
    loose: Bools
    number: Codes

    @classmethod
    def of(cls, support: Support, mode: Codes, loose: Bools) -> ModeCells:
        return cls(support, mode, loose, np.arange(len(mode), dtype=np.int32))

    def take(self, chosen: Any) -> ModeCells:
        return ModeCells(self.support.take(chosen), *(column[chosen] for column in self[1:]))

    def given(self, after: float, until: float) -> ModeCells:
        left, right = self.support.ends.T
        part = self.take((right > after) & np.where(left == right, left <= until, left < until))
        return part._replace(support=part.support.given(after, until))


class Tally(NamedTuple):
    """A curve made of a share of each cell's mass, which lies `inside` the cell as for `Curve`,
    and of all the loose mass from some time on."""

    shares: Floats
    inside: str
    loose_from: float = np.nan


class ModeCurves:
    """The part of the `whole` estimate within the `given` limits. The mode None is any mode."""

    def __init__(
        self,
        rows: ModeRows,
        whole: ModeCells,
        certificate: Certificate,
        given: tuple[float, float] = EVERYWHERE,
    ) -> None:
        self.rows, self.whole, self.certificate, self.given = rows, whole, certificate, given
        self.sample = rows.sample
        part = whole if given == EVERYWHERE else whole.given(*given)
        self.support, level = part.support, part.support.level
        self.leading = part.take(level == 0) if level.any() else part

    def conditional(self, after: ArrayLike | None, until: ArrayLike | None) -> ModeCurves:
        low = self.given[0] if after is None else float(self.as_times(after))
        high = self.given[1] if until is None else float(self.as_times(until))
        if not low < high:
            raise ValueError(f"after must be below until, but they are {low} and {high}")
        given = max(low, self.given[0]), min(high, self.given[1])
        return ModeCurves(self.rows, self.whole, self.certificate, given)

    def as_times(self, t: ArrayLike) -> Floats:
        return as_numbers(t, "t", self.sample.unit)

    @property
    def intervals(self) -> Floats:
        return self.leading.support.ends

    @cached_property
    def mass(self) -> Floats:
        return np.exp(self.leading.support.log_mass)

    @property
    def breaks(self) -> Floats:
        ends, before = self.support.ends, np.flatnonzero(np.diff(self.support.level))
        return np.column_stack([ends[before, 1], np.maximum(ends[before, 1], ends[before + 1, 0])])

    @cached_property
    def unassigned(self) -> Bools:
        """The cells of failures whose mode the data leave open."""
        return (self.leading.mode == self.rows.n_modes) & ~self.outlasting

    @cached_property
    def outlasting(self) -> Bools:
        """The cell of the units that outlive every time in the data, if there is one."""
        return np.isinf(self.intervals[:, 1])

    @property
    def horizon(self) -> float:
        """The time after which the data do not say how units fail."""
        return float(self.intervals[self.outlasting, 0].min(initial=np.inf))

    @property
    def last_time(self) -> float:
        """The end of the last cell in which units fail, or the `horizon` if that is sooner."""
        ends = self.intervals[~self.outlasting, 1]
        return min(self.horizon, float(ends.max())) if len(ends) else self.horizon

    @cached_property
    def loose(self) -> Bools:
        """The cells whose mass can move: all of them, if the shares of blocks are free."""
        return self.leading.loose | bool(np.ptp(self.leading.support.block))

    @cached_property
    def open_stretch(self) -> tuple[float, float]:
        """The times between which the loose mass can move, or NaN."""
        if not self.loose.any():
            return np.nan, np.nan
        ends = np.vstack([self.support.undetermined, self.intervals[self.loose]])
        return float(ends.min()), float(ends.max())

    @property
    def status(self) -> str:
        status = self.support.status
        return "not_unique" if status == "unique" and self.unassigned.any() else status

    def warn_if_doubtful(self) -> None:
        warn_if_doubtful(self)
        if chance := self.mass[self.unassigned & ~self.loose].sum():
            warn(
                f"The maximum is not unique: a probability of {chance:.3g} lies where no failure "
                "of known mode does, and could be of any mode. This estimate shares it as the "
                "nearest known failures are shared; cdf_bounds and the confidence limits cover "
                "every way of sharing it.",
                NotUniqueWarning,
            )

    @cached_property
    def members(self) -> list[Codes]:
        """The cells of each mode, and then those of no mode."""
        return [np.flatnonzero(self.leading.mode == code) for code in range(self.rows.n_modes + 1)]

    @cached_property
    def groups(self) -> dict[int, Curve]:
        """The curve of each group that has cells, given that a unit fails in one of them."""
        support, unit = self.leading.support, self.sample.unit
        return {k: Curve(support.take(c), unit) for k, c in enumerate(self.members) if len(c)}

    def places(self, t: Floats, code: int, inside: str) -> Floats:
        """How many of a group's cells lie up to each time, with a fraction for part of one."""
        if code not in self.groups:
            return np.where(np.isnan(t), np.nan, 0.0)
        cell, share = self.groups[code].locate(t, inside)
        return cell + share

    def steps(self, cells: Codes, t: Floats, inside: str) -> Floats:
        """`places` among any disjoint cells."""
        if not len(cells):
            return np.zeros(len(t))
        return np.add(*Curve(self.leading.support.take(cells), None).locate(t, inside))

    def value(self, t: Floats, tally: Tally) -> Floats:
        mass, total = self.mass * tally.shares, np.where(np.isnan(t), np.nan, 0.0)
        for code, cells in enumerate(self.members):
            if mass[cells].any():
                sums = running_sums(mass[cells]).sum(axis=1)
                total += np.interp(self.places(t, code, tally.inside), np.arange(len(sums)), sums)
        return np.minimum(total + (t >= tally.loose_from) * self.mass[self.loose].sum(), 1.0)

    def counted(self, t: float, tally: Tally) -> Floats:
        """The share of each cell's mass that is in the `value` at one time."""
        shares = tally.shares.copy()
        for code, cells in enumerate(self.members):
            place = self.places(np.array([t]), code, tally.inside)
            shares[cells] *= np.clip(place - np.arange(len(cells)), 0, 1)
        return np.where(self.loose & (t >= tally.loose_from), 1.0, shares)

    def shares(self, mode: int) -> Floats:
        """The mode's share of each cell: in an unassigned one, that of the known cells nearby.

        The square root of their number is taken on each side, so that as the sample grows the
        neighbourhood narrows and its shares still settle.
        """
        own, known = self.leading.mode == mode, self.leading.mode < self.rows.n_modes
        shares, n_known = own.astype(float), np.count_nonzero(known)
        if not n_known:
            return np.where(self.unassigned, 1 / self.rows.n_modes, shares)
        reach = int(np.ceil(np.sqrt(n_known)))
        ends = known.cumsum()[self.unassigned, None] + np.array([-reach, reach])
        near, mass = Ranges(ends.clip(0, n_known).astype(np.int32)), self.mass[known]
        shares[self.unassigned] = near.sums(mass * own[known]) / near.sums(mass)
        return shares

    def estimate(self, mode: int | None, inside: str = "linear") -> Tally:
        if mode is None or self.rows.n_modes == 1:
            return Tally(np.ones(len(self.mass)), inside)
        return Tally(self.shares(mode) + self.outlasting * (inside == "upper"), inside)

    @property
    def unknown_mode(self) -> Tally:
        return Tally(self.unassigned.astype(np.float64), "linear")

    def bound(self, mode: int | None, inside: str) -> Tally:
        """The least ("lower") or the greatest ("upper") incidence that any maximum allows."""
        n_modes, cells, upper = self.rows.n_modes, self.leading.mode, inside == "upper"
        any_mode = mode is None or n_modes == 1
        counted = (cells == mode) | (upper & (cells == n_modes)) | any_mode
        first, last = self.open_stretch
        loose_from = first if upper else last if any_mode else np.nan
        return Tally(1.0 * (counted & ~self.loose), inside, loose_from)

    def cdf(self, t: Floats, mode: int | None, inside: str = "linear") -> Floats:
        check_choice("inside", inside, INSIDE)
        if inside == "linear" and mode is not None and self.rows.n_modes > 1:
            t = np.where(t > self.horizon, np.nan, t)
        return self.value(t, self.estimate(mode, inside))

    def sf(self, t: Floats, inside: str = "linear") -> Floats:
        """The chance of no failure by any mode, summed from the right for a precise tail."""
        totals = np.bincount(self.leading.mode, self.mass)
        parts = [totals[code] * curve.sf(t, inside=inside) for code, curve in self.groups.items()]
        return np.minimum(np.sum(parts, axis=0), 1.0)
