"""`rank_test`: check the options, gather the strata's sums, and find the p-value."""

from __future__ import annotations

from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc, ndtr

from fastedf.arrays import Floats
from fastedf.errors import DataError, check_choice, warn
from fastedf.ranks.choice import chosen
from fastedf.ranks.families import NAMED, Family
from fastedf.ranks.moments import Moments, permutation_moments, risk_set_moments, sandwich_moments
from fastedf.ranks.permutation import Margins, Tail, exact_pvalue, sampled_pvalue
from fastedf.ranks.result import RankTestResult
from fastedf.ranks.strata import Doubts, Stratum, scored, split
from fastedf.reduction import reduce
from fastedf.sample import Sample
from fastedf.sample.columns import refuse
from fastedf.sample.labels import warn_of_similar
from fastedf.sample.numbering import Labels, as_labels
from fastedf.table import Table

PERMUTING = ("exact", "monte_carlo")
FOR_ANY_DATA = ("auto", "score", "asymptotic")
METHODS = (*FOR_ANY_DATA, *PERMUTING, "classical")
ALTERNATIVES = ("two-sided", "less", "greater")
MAX_GROUPS = 1000


def rank_test(
    sample: Sample,
    groups: ArrayLike,
    *,
    scores: str | Family = "logrank",
    method: str = "auto",
    alternative: str = "two-sided",
    trend: bool | Mapping[Any, float] = False,
    strata: ArrayLike | None = None,
    n_resamples: int = 9999,
    rng: np.random.Generator | int | None = None,
) -> RankTestResult:
    """Test whether groups share one distribution, under any censoring and truncation.

    Each row is scored at the pooled estimate (Turnbull 1976, §6), and the test is of the groups'
    sums of scores. By default the groups need not be censored or truncated alike.

    Parameters
    ----------
    sample : Sample
        The rows of all the groups. A count weight stands for that many units.
    groups : array_like
        A label for each row. The first group is the one whose label sorts first.
    scores : {"logrank", "sun", "wilcoxon"} or callable
        The alternatives to be most powerful against: proportional hazards; the same on a discrete
        logistic scale; proportional odds; or the Lehmann family ``scores(u, theta)``, a
        distribution function of the array u on [0, 1] that equals u at ``theta = 0``.
    method : {"auto", "score", "asymptotic", "exact", "monte_carlo", "classical"}
        "auto" is "asymptotic" where that is sound for these data, and else "score", which takes its
        variance from the observed information. "asymptotic", "exact" and "monte_carlo" permute the
        labels, which assumes equal censoring and truncation: they use the normal limit, every
        permutation, or random ones. "classical" is the usual log-rank or Peto–Peto test for
        right-censored and left-truncated data.
    alternative : {"two-sided", "less", "greater"}
        "greater" is that the first group, or in a trend the higher doses, fail sooner.
    trend : bool or mapping
        Test for a trend in a dose: a number for each label, or if True the label itself.
    strata : array_like, optional
        A label for each row. Each stratum has its own estimate, and is permuted by itself.
    n_resamples : int
        The number of permutations for "monte_carlo".
    rng : numpy.random.Generator or int, optional
        Their source or seed.

    Returns
    -------
    RankTestResult
        Its `method` names the test that was made.

    Warns
    -----
    FastEDFWarning
        If the groups overlap too little to be compared, if a permutation method is asked for and
        they are watched differently, or if two labels look like one.
    ConvergenceWarning, NotAttainedWarning, NotUniqueWarning, NearTieWarning
        If the pooled estimate leaves the scores in doubt.

    Examples
    --------
    >>> import fastedf
    >>> sample = fastedf.Sample([0, 0, 1, 1], [1, 1, 2, 2])
    >>> fastedf.rank_test(sample, ["A", "A", "B", "B"], method="exact")
    Rank test (exact, two-sided): statistic=1.73205, df=1, pvalue=0.3333
    group  n     score
        A  2   1.38629
        B  2  -1.38629
    A group with a positive score fails sooner than the rest.
    """
    _check_options(scores, method, alternative, n_resamples)
    _check_sample(sample, method)
    labels = as_labels(groups, "groups", len(sample))
    layers = None if strata is None else as_labels(strata, "strata", len(sample))
    counted = sample._counted()
    if counted is not sample:
        kept = sample.weights > 0
        labels, layers = labels.take(kept), layers and layers.take(kept)
    warn_of_similar(labels.names, "groups")
    warn_of_similar(layers.names if layers else (), "strata")
    sizes = np.bincount(labels.codes, counted._weights).astype(np.float64)
    design = _design(labels, sizes, trend)
    signed = design.shape[1] == 1
    if alternative != "two-sided" and not signed:
        raise ValueError(f"a one-sided test needs two groups or a trend, not {len(sizes)} groups")

    try:
        moments, scored_strata = _gathered(counted, labels, layers, design, scores, method)
    except DataError as error:  # its rows are numbered among those that count
        rows = np.flatnonzero(sample.weights)[error.rows]
        raise DataError(error.cause, rows, error.advice) from None
    sampling = sample.weight_type == "sampling"
    choice = chosen(method, moments, scored_strata, design, sampling=sampling)
    method, whitening, cautions, reasons, bias = choice
    for caution in cautions:
        warn(caution)
    design = design @ whitening
    contrasts, df = moments.sums @ design - bias, design.shape[1]
    statistic = float(contrasts.sum() if signed else contrasts @ contrasts)

    if df == 0:
        pvalue = 1.0
    elif method in PERMUTING:
        margins = [Margins.of(stratum.rows, len(design)) for stratum in scored_strata]
        tail = Tail(contrasts, alternative)
        if method == "exact":
            pvalue = exact_pvalue(margins, design, tail)
        else:
            generator = np.random.default_rng(rng)
            pvalue = sampled_pvalue(margins, design, tail, int(n_resamples), generator)
    elif alternative == "two-sided":
        pvalue = float(chdtrc(df, contrasts @ contrasts))
    else:
        pvalue = float(ndtr(statistic if alternative == "less" else -statistic))

    columns: dict[str, Any] = {"group": labels.column, "n": sizes, "score": moments.sums}
    if method == "classical":
        columns |= {"observed": moments.events, "expected": moments.events - moments.sums}
    return RankTestResult(
        statistic, pvalue, df, Table(columns), method, alternative, reasons + cautions
    )


def _check_options(scores: str | Family, method: str, alternative: str, n_resamples: int) -> None:
    check_choice("method", method, METHODS)
    check_choice("alternative", alternative, ALTERNATIVES)
    if not callable(scores):
        check_choice("scores", scores, NAMED)
    elif method == "classical":
        raise ValueError('method="classical" takes scores by name, not a family of alternatives')
    if not (isinstance(n_resamples, Integral) and n_resamples > 0):
        raise ValueError(f"n_resamples must be a positive integer, not {n_resamples!r}")


def _check_sample(sample: Sample, method: str) -> None:
    if not isinstance(sample, Sample):
        raise TypeError(f"sample must be a fastedf.Sample, not {type(sample).__name__}")
    if method in FOR_ANY_DATA:
        return
    needs, advice = f'method="{method}" needs', 'Use method="auto".'
    if sample.weight_type == "sampling":
        raise DataError(f"{needs} counts, not sampling weights", advice=advice)
    if (weights := sample._weights) is not None:
        refuse(weights != np.floor(weights), f"{needs} counts, but a weight is a fraction", advice)
    if method == "classical":
        unfit = np.isfinite(sample.trunc_right)
        for sets in (sample._observed, sample._windows):
            if sets is not None and sets.start is not None:
                unfit |= np.diff(sets.start) > 1
        cause = f"{needs} product-limit data, but there is right truncation or a union"
        refuse(unfit if weights is None else unfit & (weights > 0), cause, advice)


def _design(labels: Labels, sizes: Floats, trend: bool | Mapping[Any, float]) -> Floats:
    """The contrasts to test, as columns. Centring them spares the covariance from cancellation."""
    n_groups = len(sizes)
    if n_groups < 2:
        raise DataError(f"there is only one group, {labels.names[0]!r}, with a positive weight")
    if trend is not False:
        design = _doses(labels.names, trend)[:, None]
    elif n_groups <= MAX_GROUPS:
        design = np.eye(n_groups, n_groups - 1)
    else:
        advice = "To test for a trend in a numeric covariate, pass trend=True."
        raise DataError(f"there are {n_groups:,} groups, more than {MAX_GROUPS:,}", advice=advice)
    return design - sizes @ design / sizes.sum()


def _doses(names: list[Any], trend: bool | Mapping[Any, float]) -> Floats:
    if trend is not True and not isinstance(trend, Mapping):
        raise TypeError(f"trend must be True, False or a mapping of labels to doses, not {trend!r}")
    doses = [trend.get(name) for name in names] if isinstance(trend, Mapping) else names
    for name, dose in zip(names, doses, strict=True):
        if not (isinstance(dose, Real) and np.isfinite(float(dose))):
            advice = "Give each label a finite number, as in trend={'low': 1, 'high': 2}."
            raise DataError(f"the group {name!r} has no dose for a trend", advice=advice)
    if len(set(doses)) == 1:
        raise DataError("every group has the same dose, so there is no trend to test")
    return np.array(doses, np.float64)


def _gathered(
    sample: Sample,
    labels: Labels,
    strata: Labels | None,
    design: Floats,
    scores: str | Family,
    method: str,
) -> tuple[Moments, list[Stratum]]:
    """The classical or permutation moments, summed over the strata, and the strata's scores."""
    square = np.zeros((design.shape[1],) * 2)
    total, scored_strata = Moments(np.zeros(len(design)), square, square), []
    doubts: Doubts = {}
    sampling = sample.weight_type == "sampling"
    for part, rows in split(sample, strata):
        group = labels.codes[rows]
        if method != "classical" and (group == group[0]).all():
            continue
        cells, incidence = reduction = reduce(part)
        cells.warn_of_near_ties()
        if method == "classical":
            failed, wilcoxon = np.isfinite(part.right), scores == "wilcoxon"
            try:
                moments = risk_set_moments(incidence, failed, group, design, wilcoxon=wilcoxon)
            except DataError as error:
                at_fault = np.arange(len(sample))[rows][error.rows]
                raise DataError(error.cause, at_fault, error.advice) from None
        else:
            stratum, doubted = scored(part, reduction, group, scores)
            scored_strata.append(stratum)
            doubts |= doubted
            moments = (sandwich_moments if sampling else permutation_moments)(stratum.rows, design)
        total = Moments(*map(np.add, total, moments))
    for category, message in doubts.items():
        warn(message, category)
    return total, scored_strata
