"""The test of fit when each unit is inspected once, and found to have failed or not.

Such rows measure the distribution function itself, and say little of any one class. Free class
probabilities would often stop at zero, which keeps the likelihood ratio well below χ². So the
alternative here is a chance of failure at each edge, which need not rise with time.
"""

import numpy as np

from fastedf.arrays import Bools, Floats
from fastedf.parametric.grouping import Grouping
from fastedf.parametric.law import Law
from fastedf.parametric.model import Model
from fastedf.parametric.starts import weighted_quantiles
from fastedf.sample import Sample

# The iteration stops when a step gains less log-likelihood than this.
LEAST_GAIN, MAX_STEPS = 1e-7, 5000


def is_current_status(sample: Sample, model: Model, law: Law) -> bool:
    """Whether every row is left- or right-censored, and the failed ones were seen later.

    Units that are inspected often give such rows too, if none fails after its first inspection.
    But then it is the survivors that were seen later.
    """
    windows = sample._windows
    if sample._observed.start is not None or (windows is not None and windows.start is not None):
        return False
    low, high = model.ends(sample._observed).T
    failed, survived = _open_ends(law, low, high)
    if not (failed | survived).all():
        return False
    if windows is not None and not np.all(_open_ends(law, *model.ends(windows).T)):
        return False
    sides = (high, failed & ~survived), (low, survived & ~failed)
    if not all(rows.any() for _, rows in sides):
        return False
    failures, survivors = (
        np.average(law.sf(end[r]), weights=sample.weights[r]) for end, r in sides
    )
    return bool(failures < survivors)


def _open_ends(law: Law, low: Floats, high: Floats) -> tuple[Bools, Bools]:
    return law.logcdf(low) == -np.inf, law.logsf(high) == -np.inf


def edges_by_model(sample: Sample, model: Model, law: Law, bins: int) -> Floats:
    """Inspection times that share the failures equally, as the model spreads them within rows."""
    high = model.ends(sample._observed)[:, 1]
    failed = np.isfinite(high)
    times, place = np.unique(high[failed], return_inverse=True)
    found, log_cdf = np.bincount(place, sample.weights[failed]), law.logcdf(times)
    log_rate = np.logaddexp.accumulate((np.log(found) - log_cdf)[::-1])[::-1]
    happened = found.cumsum() - found + np.exp(log_cdf + log_rate)
    # Nothing divides the failures before the first inspection, so they do not count.
    between = np.diff(happened, prepend=happened[0]).clip(0)
    edges = weighted_quantiles(times, between, np.linspace(0, 1, bins + 1)[1:-1])
    return np.union1d(edges, [-np.inf, np.inf])


class Inspections:
    """Each row as a trial at one of the two edges beside it, in the model's proportions."""

    def __init__(self, grouping: Grouping, law: Law) -> None:
        observed = grouping.observed
        failed, survived = _open_ends(law, *observed.terms.ends.T)
        shares = abs(observed.contrasts())
        sides = [np.flatnonzero(rows) for rows in (failed & ~survived, survived & ~failed)]
        self._sides = [(shares[rows], observed.weights[rows]) for rows in sides]

    def _expected(self, cdf: Floats) -> tuple[float, Floats, Floats]:
        """The log-likelihood, and the failures and survivors that belong to each edge."""
        loglik, counts = 0.0, []
        for (shares, weights), chance in zip(self._sides, (cdf, 1 - cdf), strict=True):
            of_row = shares @ chance
            loglik += weights @ np.log(of_row)
            counts.append(chance * (shares.T @ (weights / of_row)))
        return loglik, counts[0], counts[1]

    def greatest_loglik(self, log_mass: Floats) -> float:
        """The maximum on the scale of `Grouping.loglik`, by EM from the given probabilities."""
        cdf, best = _at_edges(log_mass), -np.inf
        for _ in range(MAX_STEPS):
            loglik, failures, survivors = self._expected(cdf)
            if not loglik > best + LEAST_GAIN:
                break
            best, units = loglik, failures + survivors
            cdf = np.divide(failures, units, out=cdf, where=units > 0)
        return best

    def scarcer_counts(self, log_mass: Floats) -> Floats:
        """At each edge with inspections, the lesser of the expected failures and survivors."""
        cdf = _at_edges(log_mass)
        units = np.add(*self._expected(cdf)[1:])
        return (units * np.minimum(cdf, 1 - cdf))[1:-1][units[1:-1] > 0]


def _at_edges(log_mass: Floats) -> Floats:
    inner = np.exp(log_mass[:-1]).cumsum().clip(np.finfo(float).tiny, 1 - np.finfo(float).eps)
    return np.concatenate([[0], inner, [1]])
