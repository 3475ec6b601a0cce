"""The table that compares groups: what each has seen, and its figures with their limits."""

from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastedf.arrays import Floats, Longs
from fastedf.curve import FittedCurve, curve_of
from fastedf.curve.fitted import EVERYWHERE
from fastedf.errors import check_choice
from fastedf.inference import Estimated
from fastedf.inference.beta_product import BetaLimits
from fastedf.inference.edges import outlived_by, roundest
from fastedf.inference.levels import HIGH, LOW, OPPOSITE, tails_of
from fastedf.inference.limits import METHODS, resolved
from fastedf.inference.many import limits_of_many
from fastedf.inference.variance import Errors
from fastedf.sample import Sample
from fastedf.sample.columns import as_numbers
from fastedf.table import as_text

# Up to this many rows, a curve's limits are found faster together with those of others.
SMALL = 2000


class Asked(NamedTuple):
    """The times and the probabilities of a table's figures, and the limits wanted for them."""

    times: Floats
    p: Floats
    method: str | None
    confidence_level: float
    alternative: str

    @classmethod
    def checked(
        cls,
        sample: Sample,
        at: ArrayLike | None,
        quantiles: ArrayLike | None,
        method: str | None,
        confidence_level: float,
        alternative: str,
    ) -> "Asked":
        times = _distinct(as_numbers(() if at is None else at, "at", sample.unit))
        p = _distinct(as_numbers(() if quantiles is None else quantiles, "quantiles"))
        if np.isnan(times).any():
            raise ValueError("at has a missing time")
        if not ((p > 0) & (p < 1)).all():
            raise ValueError("quantiles must be probabilities between 0 and 1, such as 0.1 for B10")
        tails_of(confidence_level, alternative)
        if method is not None:
            check_choice("limits", method, METHODS)
        return cls(times, p, method, confidence_level, alternative)

    @property
    def names(self) -> list[str]:
        stems = [*map(cdf_name, self.times), *map(life_name, self.p)]
        parts = ("",) if self.method is None else ("", "_low", "_high")
        return [stem + part for stem in stems for part in parts]

    def figures(
        self, estimates: Mapping[int, Estimated], watching: Callable[[int], Any]
    ) -> dict[int, Floats]:
        """Each group's values of the columns `names`. Its own work is done while `watching` it."""
        tails, small, limits = tails_of(self.confidence_level, self.alternative), {}, {}
        for group, estimate in estimates.items() if self.method else ():
            with watching(group):
                if self._is_small(curve := curve_of(estimate)):
                    small[group] = beta = BetaLimits(Errors(curve))
                    for side in filter(tails.of, (LOW, HIGH)):
                        beta.own.betas(side, tails.of(side))
                else:
                    limits[group] = self._limits(estimate)
        if small:
            found = limits_of_many(list(small.values()), self.times, self.p, tails)
            limits.update(zip(small, np.concatenate(found, axis=1), strict=True))
        rows = {group: self._values(curve_of(one)) for group, one in estimates.items()}
        return rows | {at: np.column_stack([rows[at], ends]).ravel() for at, ends in limits.items()}

    def _is_small(self, curve: FittedCurve) -> bool:
        usual = curve.certificate.method == "auto" and curve.given == EVERYWHERE
        return usual and resolved(str(self.method)) == "beta" and len(curve.sample) <= SMALL

    def _values(self, curve: FittedCurve) -> Floats:
        fractions = curve.cdf(self.times) if len(self.times) else ()
        return np.concatenate([fractions, curve.quantile(self.p) if len(self.p) else ()])

    def _limits(self, estimate: Estimated) -> Floats:
        how, found = (self.confidence_level, str(self.method)), []
        for points, interval, alternative in (
            (self.times, estimate.confidence_interval, self.alternative),
            (self.p, estimate.quantile_interval, OPPOSITE[self.alternative]),
        ):
            if len(points):
                found.append(np.column_stack(interval(points, *how, alternative=alternative)))
        return np.concatenate(found)


def _distinct(values: Floats) -> Floats:
    return np.array(list(dict.fromkeys(np.ravel(values).tolist())), np.float64)


def cdf_name(t: float) -> str:
    return f"cdf_{repr(float(t)).removesuffix('.0')}"


def life_name(p: float) -> str:
    return f"B{100 * p:.14g}"


def counts(sample: Sample, codes: Longs) -> dict[str, NDArray[Any]]:
    """The weight of each group's rows, and of those that are known to have failed."""
    weights = sample.weights
    totals = np.bincount(codes, weights), np.bincount(codes, weights * (sample.right < np.inf))
    whole = all((total == np.round(total)).all() and total.max() < 2**53 for total in totals)
    units, failures = (total.astype(np.int64) if whole else total for total in totals)
    return {"units": units, "failures": failures}


def named_apart(labels: Mapping[str, Any], taken: Collection[str]) -> dict[str, Any]:
    """The columns of labels. One whose name is `taken` gets "group_" before it."""
    renamed: dict[str, Any] = {}
    for name, column in labels.items():
        while name in taken or name in renamed:
            name = f"group_{name}"
        renamed[name] = column
    return renamed


def label_text(label: Hashable) -> str:
    """A label as messages and legends show it."""
    parts = label if isinstance(label, tuple) else (label,)
    return " / ".join(as_text(str(part)) for part in parts)


def common_time(curves: Sequence[FittedCurve]) -> float:
    """A round time to compare at: nine groups in ten and a quarter of the units reach it."""
    samples = [curve.sample for curve in curves]
    time = outlived_by(
        np.concatenate([sample.left for sample in samples]),
        np.concatenate([sample.weights for sample in samples]),
        0.25,
    )
    reach = np.array([curve.intervals[-1, 0] for curve in curves])
    if len(reach := reach[np.isfinite(reach) & (reach != 0)]):
        usual = float(np.quantile(reach, 0.1, method="lower"))
        time = min(time, usual) if np.isfinite(time) and time else usual
    return roundest(time - abs(time) / 5, time, time) if np.isfinite(time) else 0.0


def worst_first(estimates: Sequence[Estimated], time: float, count: int) -> list[int]:
    """The places of the few whose fraction failed has the highest low limit at a time.

    A low limit is below its estimate, so most of them need not be found.
    """
    bounds = np.array([curve_of(one).cdf(time, inside="lower") for one in estimates])
    lows = np.full(len(bounds), -np.inf)
    leaders: list[int] = []
    for place in np.argsort(-bounds, kind="stable").tolist():
        if len(leaders) == count and bounds[place] <= lows[leaders[-1]]:
            break
        lows[place] = estimates[place].confidence_interval(time)[0]
        leaders = sorted([*leaders, place], key=lambda leader: -lows[leader])[:count]
    return leaders
