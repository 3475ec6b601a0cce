"""Which variance the sums of scores get, and what the user is told about it."""

from typing import NamedTuple

import numpy as np

from fastedf.arrays import Floats
from fastedf.ranks.corrections import current_status_bias
from fastedf.ranks.moments import Moments
from fastedf.ranks.observation import pvalue_of_equal_observation
from fastedf.ranks.profile import score_whitening
from fastedf.ranks.strata import Stratum

# The p-values of equal observation below which "auto" checks the permutation variance, and below
# which a permutation method draws a warning.
DOUBTFUL, PLAIN = 1e-2, 1e-3
# So few rows may not show even that the groups are never watched at the same age.
FEW_ROWS = 100
# A variance that errs by this share, or a mean by this many standard deviations, moves the size
# of a 5% test by about half a point.
VARIANCE_TOLERANCE, BIAS_TOLERANCE = 0.05, 0.2
# The groups overlap too little if the comparison keeps less than this share of the information,
# and less than this many failures give in groups that are watched alike.
LEAST_SHARE, LEAST_FAILURES = 0.5, 5

DIFFERENTLY = "The groups are watched differently: their censoring or truncation is not the same."
NO_INFORMATION = "The data cannot tell the groups apart, however they differ, so the p-value is 1."
ADVICE = "Groups can be compared only where they overlap in age and some units fail."


class Choice(NamedTuple):
    """A method, the matrix that standardises its contrasts, what to tell the user of it, and the
    mean of the standardised contrasts under the hypothesis."""

    method: str
    whitening: Floats
    cautions: tuple[str, ...] = ()
    reasons: tuple[str, ...] = ()
    bias: Floats | float = 0.0


def chosen(
    method: str, moments: Moments, strata: list[Stratum], design: Floats, *, sampling: bool
) -> Choice:
    """Resolve "auto", and find what makes the test doubtful.

    `moments` are those of the classical test if that is the method, and else of permutation.
    """
    usual = Choice("asymptotic" if method == "auto" else method, moments.whitening())
    if not usual.whitening.size:
        return usual._replace(cautions=(f"{NO_INFORMATION} {ADVICE}",))
    if method == "classical":
        return usual

    def score_test() -> tuple[Choice, Floats]:
        whitening = score_whitening(strata, design, sampling=sampling)
        shares = _shares(whitening, usual.whitening, moments)
        bias = sum(current_status_bias(stratum, design) for stratum in strata) @ whitening
        cautions = _on_overlap(shares, strata, sampling=sampling)
        return Choice("score", whitening, cautions, bias=bias), shares

    if method == "score":
        return score_test()[0]
    alike = pvalue_of_equal_observation(strata, design, sampling=sampling)
    if method != "auto":
        caution = (
            f'{DIFFERENTLY} The "{method}" method assumes that it is, so its p-value may be far '
            'too small or too large. The default method, "auto", allows for the difference.'
        )
        return usual._replace(cautions=(caution,)) if alike < PLAIN else usual
    if alike < DOUBTFUL:
        score, shares = score_test()
        reason = f"{DIFFERENTLY} The score test allows for that."
        sound = abs(shares - 1).max() <= VARIANCE_TOLERANCE
        sound &= np.linalg.norm(score.bias) <= BIAS_TOLERANCE
        return usual if sound else score._replace(reasons=(reason,))
    if sum(len(stratum.rows.group) for stratum in strata) < FEW_ROWS:
        score, shares = score_test()
        return usual if shares.all() else score
    return usual


def _shares(own: Floats, usual: Floats, moments: Moments) -> Floats:
    """The score test's variance over that of permutation, in each principal direction."""
    inverses = np.linalg.eigvalsh(own.T @ (moments.gross - moments.explained) @ own)
    n_kept = min(len(inverses), usual.shape[1])
    return np.pad(1 / inverses[::-1][:n_kept], (usual.shape[1] - n_kept, 0))


def _on_overlap(shares: Floats, strata: list[Stratum], *, sampling: bool) -> tuple[str, ...]:
    start = "groups overlap too little to be compared"
    if not shares.any():
        return (f"The {start}. {NO_INFORMATION} {ADVICE}",)
    if not shares.all():
        kept = f"{np.count_nonzero(shares)} of its {len(shares)} degrees of freedom"
        return (f"Some {start} with the others, so the test has only {kept}. {ADVICE}",)
    if shares.min() < LEAST_SHARE:
        failures = shares.min() * sum(_failures(stratum, sampling) for stratum in strata)
        if failures < LEAST_FAILURES:
            return (
                f"{'Some' if len(shares) > 1 else 'The'} {start} well: the data say as much as "
                f"{failures:.2g} failures would in groups that are watched alike. The p-value is "
                "rough, and a large one does not show that the groups are the same.",
            )
    return ()


def _failures(stratum: Stratum, sampling: bool) -> float:
    """The information in a stratum, in units of one exact failure."""
    scores, rows = stratum
    squares = scores.along(scores.hazard) ** 2
    return float(squares.sum() if sampling or rows.weights is None else squares @ rows.weights)
