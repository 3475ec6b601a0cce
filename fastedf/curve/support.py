"""The cells of an estimate with their masses, those past a break included."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastedf.arrays import Bools, Floats, all_zero
from fastedf.errors import DataError
from fastedf.sample import Sets


class Support(NamedTuple):
    """Disjoint cells in order, with `ends` and `after` as in `Sets`.

    The masses of each `level` sum to one, and every level is negligible beside those before it, so
    only level 0 shows in the curve. The data fix the masses within a `block`, but not the shares of
    the blocks of one level. `undetermined` holds the stretches of time within which mass can move
    at no cost in likelihood.
    """

    ends: Floats
    after: Bools
    log_mass: Floats
    block: NDArray[np.integer]
    level: NDArray[np.integer]
    undetermined: Floats

    @classmethod
    def plain(cls, cells: Sets, log_mass: Floats) -> "Support":
        """One block, whose masses are all determined."""
        zeros = all_zero(len(log_mass))
        return cls(cells.ends, cells.after, log_mass, zeros, zeros, np.empty((0, 2)))

    @property
    def cells(self) -> Sets:
        return Sets(self.ends, self.after)

    def take(self, chosen: Any) -> "Support":
        by_cell = self.ends, self.after, self.log_mass, self.block, self.level
        ends, after, log_mass, block, level = (column[chosen] for column in by_cell)
        return Support(ends, after, log_mass, block, level, self.undetermined)

    @property
    def leading(self) -> "Support":
        """Level 0."""
        return self.take(self.level == 0) if self.level.any() else self

    @property
    def open_stretches(self) -> Floats:
        """`undetermined`, and all of a level whose blocks' shares are free."""
        stretches = [self.undetermined]
        if self.block.any():
            order = np.argsort(self.level, kind="stable")
            for cells in np.split(order, np.flatnonzero(np.diff(self.level[order])) + 1):
                if np.ptp(self.block[cells]):
                    stretches.append(self.ends[[cells[0], cells[-1]], [0, 1]][None])
        return np.concatenate(stretches)

    @property
    def status(self) -> str:
        if self.level.any():
            return "not_attained"
        return "not_unique" if len(self.open_stretches) else "unique"

    @property
    def hazard(self) -> Floats:
        """Each cell's mass as a share of the mass from it on."""
        lowest_later = np.minimum.accumulate(self.level[::-1])[::-1]
        hazard = np.zeros(len(self.level))
        counted = np.flatnonzero(self.level == lowest_later)
        for cells in np.split(counted, np.flatnonzero(np.diff(self.level[counted])) + 1):
            log_mass = self.log_mass[cells]
            hazard[cells] = np.exp(log_mass - np.logaddexp.accumulate(log_mass[::-1])[::-1])
        return hazard

    def given(self, after: float, until: float) -> "Support":
        """Given ``after < X <= until``. A finite cell that a limit cuts is split in proportion."""
        left, right = self.ends.T
        point = left == right
        part = self.take((right > after) & np.where(point, left <= until, left < until))
        if not len(part.ends):
            raise DataError(f"the estimate has no mass in ({after:g}, {until:g}]")
        ends, log_mass = np.clip(part.ends, after, until), part.log_mass.copy()
        cut = ends != part.ends
        for cell in np.flatnonzero(cut.any(axis=1)):
            width = np.ptp(part.ends[cell])
            if np.isfinite(width):
                log_mass[cell] += np.log(np.ptp(ends[cell]) / width)
            elif np.count_nonzero(part.level == part.level[cell]) > 1:
                raise DataError(
                    "a limit lies inside the unbounded cell from {:g} to {:g}, ".format(
                        *part.ends[cell]
                    )
                    + "and the data do not say how much of its mass is on either side"
                )
        level = np.unique(part.level, return_inverse=True)[1]
        largest = np.full(level.max() + 1, -np.inf)
        np.maximum.at(largest, level, log_mass)
        log_mass -= largest[level]
        log_mass -= np.log(np.bincount(level, np.exp(log_mass)))[level]
        stretches = np.clip(self.undetermined, after, until)
        block = np.unique(part.block, return_inverse=True)[1]
        sides = part.after | cut | (ends == after)
        return Support(
            ends, sides, log_mass, block, level, stretches[np.ptp(stretches, axis=1) > 0]
        )
