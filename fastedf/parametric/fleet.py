"""`Fleet`: the units whose failures are forecast, and the ages that each will pass through."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from fastedf.arrays import Floats
from fastedf.errors import DataError
from fastedf.sample import Sample
from fastedf.sample.columns import as_numbers

# Ages are pooled in this many bins where only the relative change of a forecast is wanted.
AGE_BINS = 256


class Period(NamedTuple):
    """So many `units`, alive at each `age`, count if they fail at an age in (first, last]."""

    units: Floats
    age: Floats
    first: Floats
    last: Floats


class Fleet(NamedTuple):
    """So many `units` have each `age`, and run from a `delay` after now until the `age_limit`."""

    units: Floats
    age: Floats
    delay: Floats
    age_limit: float

    @classmethod
    def of(cls, sample: Sample, shipments: Any, age_limit: Any) -> "Fleet":
        running = (sample.right == np.inf) & (sample.weights > 0)
        vague = running & ((sample.left == -np.inf) | (np.diff(sample._observed.offsets) > 1))
        if vague.any():
            cause = "a unit may be running, but its age is not known,"
            advice = "Give the age at which it was last seen working, or leave it out of sample."
            raise sample._located(DataError(cause, np.flatnonzero(vague), advice))
        ages, cohort = np.unique(sample.left[running], return_inverse=True)
        delays, shipped = _shipments(shipments, sample.unit)
        if not len(ages) and not shipped.any():
            raise DataError(
                "no unit is still running, so there is nothing to forecast",
                advice="Running units are the right-censored rows; new ones go in shipments.",
            )
        limit = as_numbers(np.inf if age_limit is None else age_limit, "age_limit", sample.unit)
        if limit.ndim or not limit > 0:
            raise ValueError(f"age_limit must be one positive age, not {age_limit!r}")
        return cls(
            np.append(np.bincount(cohort, sample.weights[running]), shipped),
            np.append(ages, np.zeros(len(delays))),
            np.append(np.zeros(len(ages)), delays),
            float(limit),
        )

    def between(self, start: float, end: float) -> Period:
        """The units that run at some time between two horizons."""
        first, last = (
            np.minimum(self.age + np.maximum(horizon - self.delay, 0), self.age_limit)
            for horizon in (start, end)
        )
        counts = (first < last) & (self.units > 0)
        return Period(self.units[counts], self.age[counts], first[counts], last[counts])

    def pooled(self) -> "Fleet":
        """A likeness with few ages, in bins that are finest where a hazard may be steepest."""
        now = (self.delay == 0) & (self.age < self.age_limit) & (self.units > 0)
        if np.count_nonzero(now) <= 2 * AGE_BINS:
            return self
        units, age, later = self.units[now], self.age[now], self.delay > 0
        place = (AGE_BINS * np.sqrt((age - age.min()) / (np.ptp(age) or 1))).astype(int)
        totals, sums = np.bincount(place, units), np.bincount(place, units * age)
        used = totals > 0
        return Fleet(
            np.append(totals[used], self.units[later]),
            np.append(sums[used] / totals[used], self.age[later]),
            np.append(np.zeros(used.sum()), self.delay[later]),
            self.age_limit,
        )


def _shipments(shipments: Any, unit: str | None) -> tuple[Floats, Floats]:
    """The delays and the numbers of the units still to come."""
    if isinstance(shipments, Mapping):
        delays = as_numbers(list(shipments), "the times of shipments", unit)
        units = as_numbers(list(shipments.values()), "shipments")
    else:
        units = np.atleast_1d(as_numbers(() if shipments is None else shipments, "shipments"))
        delays = np.arange(len(units), dtype=np.float64)
    both = np.append(delays, units)
    if units.ndim != 1 or not (np.isfinite(both) & (both >= 0)).all():
        raise ValueError(
            "shipments must be a number of units for each period from now, or a mapping from times "
            "to numbers, and none may be negative or missing"
        )
    return delays, units
