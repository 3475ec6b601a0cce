"""Proportional hazards and proportional odds, with a nonparametric baseline in each stratum."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from fastedf.arrays import Floats
from fastedf.curve import maximum_likelihood
from fastedf.curve.cautions import listed
from fastedf.errors import DataError, NotAttainedWarning, gathering, warn
from fastedf.regression.baseline import Baseline, Steps, baseline_of
from fastedf.regression.cox import PartialLikelihood, check_product_limit
from fastedf.regression.data import Data
from fastedf.regression.layout import Layout, laid_out, members
from fastedf.regression.maxima import highest, may_have_rivals, settled
from fastedf.regression.profile import ProfileLikelihood
from fastedf.regression.search import Effects, taking_part
from fastedf.regression.standard import Standard, standardised
from fastedf.sample import Sample
from fastedf.sample.numbering import Labels

# A large sample is first fitted on this share of its rows, which saves a pass or two over all.
SKETCH_SHARE, SKETCHED_ROWS = 1 / 25, 200_000
# With fewer failures to a covariate, such a fit is no better a start than zero.
SKETCH_FAILURES = 40
# Strata of ten units bias the coefficients by about a fifth, which many of them do not average out.
MANY_STRATA, SMALL_STRATUM = 20, 15

Likelihood = ProfileLikelihood | PartialLikelihood


@dataclass(eq=False)
class Semiparametric:
    """A fitted model. The two functions give the log-likelihood without covariates, and the
    baseline, when they are first wanted."""

    data: Data
    model: str
    ties: str
    effects: Effects
    find_null: Callable[[], float]
    find_baseline: Callable[[], Baseline]

    @cached_property
    def null_loglik(self) -> float:
        return self.find_null()

    @cached_property
    def baseline(self) -> Baseline:
        return self.find_baseline()


def fit_semiparametric(data: Data, model: str, ties: str) -> Semiparametric:
    sample, unit = data.in_units()
    if ties != "discrete":
        check_product_limit(sample)
    elif data.strata is not None:
        _warn_of_small_strata(data, len(data.strata.names))
    layout = laid_out(sample, data.strata, model if ties == "discrete" else "cox")
    max((cells for cells, _ in layout.cells), key=lambda own: own.n_near_ties).warn_of_near_ties()
    standard, columns = standardised(data.design, layout.weights, data.strata, layout.order)
    start = _sketched(data, standard, model, ties)
    likelihood: Likelihood
    if ties == "discrete":
        likelihood, summit, concave = highest(layout, columns, model == "po", start)
        null: Callable[[], float] = partial(_null_loglik, sample, data.strata, unit)
    else:
        fails = (sample.right < np.inf)[layout.order]
        likelihood = PartialLikelihood(
            layout, columns, fails, ties == "efron", _copies(data, layout)
        )
        summit, concave = settled(likelihood, start, columns), True
        # The unit of weight is a factor of every risk set.
        shift = np.log(unit) * sample.weights[sample.right < np.inf].sum()
        null = partial(float, (likelihood.null_value - shift) * unit)
        summit = summit._replace(value=summit.value - shift)
    inverse = summit.inverse / unit
    if data.sampled:
        shifts = summit.inverse @ likelihood.scores()
        inverse = shifts @ shifts.T
    effects = Effects(
        standard.to_user @ summit.at,
        standard.to_user @ inverse @ standard.to_user.T,
        taking_part(standard.rotation @ summit.level),
        summit.value * unit,
        max(summit.gap, likelihood.gap),
        summit.status,
        concave,
    )
    if isinstance(likelihood, ProfileLikelihood) and effects.converged:
        _warn_of_breaks(data, layout, likelihood, model == "po")
    steps = Steps(
        layout.without_rows(),
        likelihood.cells,
        likelihood.steps,
        likelihood.sensitivity,
        likelihood.variances(layout),
    )
    scale = 1 / (unit * data.units_in_weight())
    baseline = partial(baseline_of, steps, standard, scale, closed=ties == "discrete")
    return Semiparametric(data, model, ties, effects, null, baseline)


def _sketched(data: Data, standard: Standard, model: str, ties: str) -> Floats:
    """The coefficients of a few of the rows if there are many, and else zeros."""
    n_rows, start = len(data.sample), np.zeros(len(standard.spread))
    if n_rows < SKETCHED_ROWS:
        return start
    rows = np.sort(np.random.default_rng(0).integers(n_rows, size=int(SKETCH_SHARE * n_rows)))
    few = data.take(rows)
    if np.count_nonzero(few.sample.right < np.inf) < SKETCH_FAILURES * len(start):
        return start
    with gathering(), suppress(DataError):
        if (effects := fit_semiparametric(few, model, ties).effects).converged:
            return np.asarray(np.linalg.solve(standard.to_user, effects.coef), float)
    return start


def _copies(data: Data, layout: Layout) -> Floats | None:
    """The weights, if they are whole counts. Otherwise Efron's rule counts rows, as in R."""
    weights = data.sample._weights
    if weights is None or data.sampled or (weights != weights.round()).any():
        return None
    return weights[layout.order]


def _null_loglik(sample: Sample, strata: Labels | None, unit: float) -> float:
    parts = [sample] if strata is None else map(sample.take, members(strata))
    return unit * sum(maximum_likelihood(part, quiet=True).certificate.loglik for part in parts)


def _warn_of_small_strata(data: Data, n_strata: int) -> None:
    size = data.sample.weights.sum() * data.units_in_weight() / n_strata
    if n_strata >= MANY_STRATA and size < SMALL_STRATUM:
        warn(
            f"The {n_strata:,} strata have only {size:.3g} units each, and with a baseline each "
            'the full likelihood overstates the effects. Merge strata, or use ties="efron" if the '
            "failures are exact."
        )


def _warn_of_breaks(data: Data, layout: Layout, likelihood: ProfileLikelihood, odds: bool) -> None:
    first = layout.block_start[layout.first_block]
    cells = np.setdiff1d(layout.block_start, first).astype(np.int64) - 1
    if may_have_rivals(layout, odds):
        cells = likelihood.drifting(layout)
    if not len(cells):
        return
    strata = first.searchsorted(cells, "right") - 1
    ends = layout.sets(strata[0], cells[strata == strata[0]] - first[strata[0]]).ends
    where = listed(ends, "between {} and {}")
    if data.strata is not None:
        n_more = len(np.unique(strata)) - 1
        where += f" in the stratum {data.strata.names[strata[0]]!r}"
        where += f" and in {n_more:,} more" * bool(n_more)
    warn(
        f"The baseline has no maximum: it breaks {where}, where too few windows overlap. The "
        "coefficients stand and loglik is the supremum, but a predicted curve has all its mass on "
        "one side of a break. To predict the other, truncate the rows to it.",
        NotAttainedWarning,
    )
