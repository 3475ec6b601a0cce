"""SAS's EDF methods, each of which is the maximum likelihood of a recoded sample.

"standard" makes every recorded value exact, "kaplan_meier" forgets the truncation on its censored
side, and "modified_km" also turns the deaths in small risk sets into losses.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real

import numpy as np
from numpy.typing import NDArray

from fastedf.arrays import Bools, Floats
from fastedf.curve import Certificate, FittedCurve, Support, maximum_likelihood
from fastedf.curve.cautions import warn_if_doubtful
from fastedf.curve.curve import ROUNDING
from fastedf.errors import NotAttainedWarning, warn
from fastedf.reduction.risk_sets import LEFT, RIGHT, USE_DEFAULT, censored, hiding, risk_sets
from fastedf.sample import Sample, Sets
from fastedf.sample.columns import refuse
from fastedf.solver.kuhn_tucker import audit

METHODS = ("standard", "kaplan_meier", "modified_km")


@dataclass(frozen=True)
class ModifiedKM:
    """Lai and Ying's product limit, which skips the factors of small risk sets.

    Parameters
    ----------
    c, alpha : float, optional
        A factor counts only where at least ``c * N**alpha`` are at risk; by default c is 1 and
        alpha is 0.5. N is the total weight. Sampling weights are first scaled to average one.
    min_at_risk : float, optional
        An absolute bound instead.

    Examples
    --------
    >>> import fastedf
    >>> sample = fastedf.Sample.from_events([1, 3, 4, 5], [1, 1, 1, 1], entry=[0, 2, 2, 2])
    >>> estimate = fastedf.fit(sample, method=fastedf.sas.ModifiedKM(min_at_risk=2))
    >>> estimate.sf([1, 3, 4]).round(4)
    array([1.    , 0.6667, 0.3333])
    """

    c: float | None = None
    alpha: float | None = None
    min_at_risk: float | None = None

    def __post_init__(self) -> None:
        for name, top in (("c", np.inf), ("alpha", 1), ("min_at_risk", np.inf)):
            value = getattr(self, name)
            if value is not None and not (isinstance(value, Real) and 0 < float(value) < top):
                raise ValueError(f"{name} must be above 0 and below {top}, not {value!r}")
        if self.min_at_risk is not None and (self.c, self.alpha) != (None, None):
            raise ValueError("give either min_at_risk, or c and alpha")

    def _bound(self, sample: Sample) -> float:
        """The least weight at risk that counts."""
        total = float(sample.weights.sum())
        n = total if sample.weight_type == "count" else len(sample)
        return (self.min_at_risk or (self.c or 1.0) * n ** (self.alpha or 0.5)) * total / n


def fit_recoded(sample: Sample, method: object, name: str, tol: float) -> FittedCurve:
    """The curve of one of `METHODS`, certified against the rows as they were given."""
    recoded = _recode(sample, method)
    found = _maximum(recoded, sample, tol)
    if recoded is sample:
        warn_if_doubtful(found)
        return FittedCurve(sample, found.whole, found.certificate._replace(method=name))
    curve = FittedCurve(sample, found.whole, _audited(sample, found.whole, name, tol))
    if len(breaks := curve.breaks):
        warn(
            f"The curve breaks between {breaks[0, 0]:.15g} and {breaks[0, 1]:.15g}, where all the "
            "rows at risk die, and leaves the rows beyond without mass. Use conditional(after=, "
            "until=), or a higher bound in sas.ModifiedKM.",
            NotAttainedWarning,
        )
    return curve


def as_maximum(curve: FittedCurve) -> FittedCurve:
    """The same curve as the maximum of its recoded sample, whose errors and limits it has."""
    whole = _maximum(recoded_for(curve), curve.sample, curve.certificate.tol)
    return whole.conditional(*curve.given)


def _recode(sample: Sample, method: object) -> Sample:
    """The sample whose maximum a method finds; `sample` itself if nothing is ignored."""
    if method == "standard":
        return _as_exact(sample)
    side = "left" if _is_mirrored(sample) else "right"
    rule = method if isinstance(method, ModifiedKM) else ModifiedKM()
    bound = 0.0 if method == "kaplan_meier" else rule._bound(sample)

    def forwards(given: Sample) -> Sample:
        recoded = _widened(given)
        skipped = _skipped(recoded, bound)
        if recoded is not given:
            bias = f"The Kaplan–Meier methods do not correct this sample's {side} truncation"
            warn(f"{bias}, so the estimate is biased. {USE_DEFAULT}")
        return _as_losses(recoded, skipped)

    return _turned(forwards, sample, side == "left")


def recoded_for(fitted: FittedCurve) -> Sample:
    """What `_recode` gave for an estimate. The deaths it skipped are those left without mass."""
    sample = fitted.sample
    if fitted.certificate.method not in METHODS:
        return sample
    if fitted.certificate.method == "standard":
        return _as_exact(sample)
    mirrored, cells = _is_mirrored(sample), fitted.whole.cells
    kept = np.sort((cells.reflected() if mirrored else cells).cuts[:, RIGHT])

    def forwards(given: Sample) -> Sample:
        recoded = _widened(given)
        ends = recoded._observed.cuts[:, RIGHT]
        found = kept[np.minimum(kept.searchsorted(ends), len(kept) - 1)] == ends
        return _as_losses(recoded, ~found & ~censored(recoded, RIGHT))

    return _turned(forwards, sample, mirrored)


def _maximum(recoded: Sample, sample: Sample, tol: float) -> FittedCurve:
    """The ordinary fit of what a sample was recoded to."""
    if recoded is not sample:
        recoded = _turned(_bridged, recoded, _is_mirrored(sample))
    return maximum_likelihood(recoded, tol=tol, quiet=True)


def _audited(sample: Sample, support: Support, method: str, tol: float) -> Certificate:
    """The certificate of a recoded sample's masses, against the rows as they were given."""
    cells = support.leading
    # The mass beyond the last loss has no one place; just beyond it, that row can hold it.
    near, far = cells.ends.T[::-1] if _is_mirrored(sample) else cells.ends.T
    places = np.where(np.isfinite(near), np.nextafter(near, far), np.nextafter(far, near))
    result = audit(sample, _points(places), np.exp(cells.log_mass), tol)
    two_sided = hiding(sample, LEFT).any() and hiding(sample, RIGHT).any()
    concave = not two_sided or (sample.left == sample.right).all()
    return Certificate(method, result.loglik, result.kkt_gap, tol, 0, bool(concave))


def _is_mirrored(sample: Sample) -> bool:
    """Whether some rows are censored on the left, and none on the right alone."""
    on_left, on_right = censored(sample, LEFT), censored(sample, RIGHT)
    return bool((on_left & ~on_right).any() and not (on_right & ~on_left).any())


def _turned(change: Callable[[Sample], Sample], sample: Sample, mirrored: bool) -> Sample:
    """Apply a change that is written for right censoring, in the mirror if need be."""
    if not mirrored:
        return change(sample)
    changed = change(image := sample._reflected())
    return sample if changed is image else changed._reflected()


def _as_exact(sample: Sample) -> Sample:
    left, right = sample.left, sample.right
    if sample._windows is None and (left == right).all():
        return sample
    recorded_left = (left == right) | (censored(sample, RIGHT) & np.isfinite(left))
    recorded_right = censored(sample, LEFT) & np.isfinite(right)
    cause = 'method="standard" needs one value a row, but there is a censoring interval'
    refuse(~(recorded_left | recorded_right), cause, USE_DEFAULT)
    return _with_sets(sample, _points(np.where(recorded_left, left, right)))


def _widened(sample: Sample) -> Sample:
    """With every window, and every censored row, running as far as the farthest window."""
    if not hiding(sample, RIGHT).any():
        return sample
    cuts = sample._sets.cuts
    cuts[_open_ended(sample), RIGHT] = cuts[:, RIGHT].max()
    return _with_cuts(sample, cuts)


def _skipped(sample: Sample, bound: float) -> Bools:
    """The deaths with less than `bound` at risk. Rows that have no product limit are refused."""
    skipped = np.zeros(len(sample), bool)
    if not bound and (censored(sample, RIGHT) | (sample.left == sample.right)).all():
        return skipped
    sets = risk_sets(sample, mirrored=False)
    # The bound is a rounded product, which a risk set of just that size must still meet.
    skipped[sets.dies] = sets.at_risk[sets.line] < bound * (1 - ROUNDING)
    if skipped.any() and skipped[sets.dies].all():
        warn(f"No death has {bound:.6g} at risk, so every factor is skipped. Lower the bound.")
    return skipped


def _as_losses(sample: Sample, rows: Bools) -> Sample:
    """With some deaths replaced by losses just after them, and no right truncation."""
    if not rows.any():
        return sample
    cuts, lost = sample._sets.cuts, np.flatnonzero(rows)
    cuts[lost, LEFT] = cuts[lost, RIGHT]
    cuts[lost, RIGHT] = cuts[_open_ended(sample), RIGHT] = complex(np.inf, 1)
    return _with_cuts(sample, cuts)


def _bridged(sample: Sample) -> Sample:
    """With each entry moved back to the death before it.

    No factor changes, but no stretch is left with nobody at risk, where the maximum would be free
    and these methods hold the curve level.
    """
    if sample._windows is None:
        return sample
    cuts, n = sample._sets.cuts, len(sample)
    marks = np.sort(np.append(cuts[:n][~censored(sample, RIGHT), RIGHT], cuts[n:, LEFT].min()))
    cuts[n:, LEFT] = marks[marks.searchsorted(cuts[n:, LEFT], "right") - 1]
    return _with_cuts(sample, cuts)


def _open_ended(sample: Sample) -> Bools:
    """Among a sample's sets, the right-censored rows and all the windows."""
    n_windows = sample._sets.n_sets - len(sample)
    return np.append(censored(sample, RIGHT), np.ones(n_windows, bool))


def _points(values: Floats) -> Sets:
    return Sets(np.column_stack([values, values]), np.tile([False, True], (len(values), 1)))


def _with_cuts(sample: Sample, cuts: NDArray[np.complex128]) -> Sample:
    return _with_sets(sample, Sets(cuts.real.copy(), cuts.imag == 1))


def _with_sets(sample: Sample, sets: Sets) -> Sample:
    return Sample._of(sets, len(sample), sample._weights, sample.weight_type, sample.unit)
