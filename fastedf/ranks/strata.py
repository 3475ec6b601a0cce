"""Split a sample into strata, and score each at its own pooled estimate."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fastedf.curve import FittedCurve
from fastedf.errors import (
    ConvergenceWarning,
    FastEDFWarning,
    NotAttainedWarning,
    NotUniqueWarning,
)
from fastedf.ranks.families import Family
from fastedf.ranks.moments import Scored
from fastedf.ranks.scores import RowScores
from fastedf.reduction import Reduction
from fastedf.sample import Sample
from fastedf.sample.numbering import Codes, Labels
from fastedf.solver import Solution, solve

TOL = 1e-8
# Scores that differ by no more than this are equal but for the fit's error.
NO_SPREAD = 1e-7

Doubts = dict[type[FastEDFWarning], str]


class Stratum(NamedTuple):
    scores: RowScores
    rows: Scored


def split(sample: Sample, strata: Labels | None) -> Iterator[tuple[Sample, Codes | slice]]:
    """Each stratum's sample, with the positions of its rows."""
    if strata is None:
        yield sample, slice(None)
        return
    # NumPy's stable sort is a radix sort for narrow integers.
    order = np.argsort(strata.codes.astype(np.min_scalar_type(len(strata.names))), kind="stable")
    for rows in np.split(order, np.bincount(strata.codes).cumsum()[:-1]):
        yield sample.take(rows), rows


def scored(
    sample: Sample, reduction: Reduction, group: Codes, family: str | Family
) -> tuple[Stratum, Doubts]:
    weights, solution = reduction.incidence.weights, solve(reduction.incidence, tol=TOL)
    scores = RowScores(FittedCurve.solved(sample, reduction, solution, "auto", TOL), family)
    score = scores.along(scores.step)
    if np.ptp(score) <= NO_SPREAD:
        score[:] = 0
    # At the maximum the mean is zero already, to the fit's tolerance.
    score -= np.average(score, weights=weights)
    return Stratum(scores, Scored(score, group, weights)), _doubts(solution, family)


def _doubts(solution: Solution, scores: str | Family) -> Doubts:
    doubts: Doubts = {}
    if not solution.gap <= TOL:
        doubts[ConvergenceWarning] = (
            f"The pooled fit has not converged: its kkt_gap is {solution.gap:.3g}. "
            "The scores are those of the last iteration."
        )
    several = solution.block.any()
    n_blocks = len(np.unique(solution.block)) if several else 1
    if len(solution.undetermined) or (several and n_blocks > len(np.unique(solution.level))):
        doubts[NotUniqueWarning] = (
            "The pooled maximum is not unique, and another maximum may give another statistic. "
            "A fit of all the rows shows where."
        )
    if several and solution.level.any():
        # Hazards are estimated past a fall to zero, but not before a rise from it.
        falls_only = (np.diff(solution.level) >= 0).all()
        if not (falls_only and scores in ("logrank", "sun")):
            advice = ' scores="logrank" uses every row.' if falls_only else ""
            doubts[NotAttainedWarning] = (
                "The pooled curve breaks, and rows in the parts that it leaves without mass may "
                f"score zero and tell the test nothing. A fit of all the rows shows where.{advice}"
            )
    return doubts
