"""Find the coefficients, certify them, and name those that the data do not settle."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from fastedf.arrays import Bools, Floats
from fastedf.errors import ConvergenceWarning, NotAttainedWarning, NotUniqueWarning, warn
from fastedf.parametric.newton import Expansion, Smooth, newton
from fastedf.regression.covariates import quoted

# The certificate's tolerance, as for `fit`.
TOL = 1e-8
# Newton's method hands over once a step would gain this little, and a few more steps certify.
HANDOVER, LAST_STEPS = 1e-3, 6
# With standard covariates and weights like counts, a direction with less curvature is level.
LEVEL = 1e-7
# A coefficient takes part in a level direction if it has this share of it.
INVOLVED = 1e-3
# A fall of the log-likelihood that is far above its rounding, and within the quadratic's reach.
PROBED_FALL = 0.01
# Log-likelihoods that differ by less than this, and than this share of their size, are equal.
SAME, SAME_SHARE = 1e-7, 1e-12

STATUSES = ("unique", "not_attained", "not_unique", "failed")


class Summit(NamedTuple):
    """Where a search ended. `gap` is the length of the next step.

    The columns of `level` span the directions without curvature, and `inverse` is the inverse of
    the curvature in the others.
    """

    at: Floats
    value: float
    gap: float
    inverse: Floats
    level: Floats
    status: str


class Effects(NamedTuple):
    """What every model reports. The coefficients that are `unsettled` have infinite variance.

    Unless the likelihood is `concave`, the certificate is that of a local maximum.
    """

    coef: Floats
    covariance: Floats
    unsettled: Bools
    loglik: float
    kkt_gap: float
    status: str
    concave: bool

    @property
    def converged(self) -> bool:
        return self.status == "unique" and bool(self.kkt_gap <= TOL)

    @property
    def se(self) -> Floats:
        return np.where(self.unsettled, np.inf, np.sqrt(np.abs(self.covariance.diagonal())))

    @property
    def reported_covariance(self) -> Floats:
        covariance = np.where(self.unsettled | self.unsettled[:, None], np.nan, self.covariance)
        covariance[self.unsettled, self.unsettled] = np.inf
        return covariance


class Remembering:
    """A function that does not evaluate its last point again."""

    def __init__(self, function: Smooth) -> None:
        self._function, self.at = function, np.empty(0)

    def __call__(self, at: Floats) -> Expansion:
        if not np.array_equal(at, self.at):
            self._last, self.at = self._function(at), at
        return self._last


def climbed(function: Smooth, start: Floats) -> Summit:
    """The maximum near a start, at which the function is left evaluated."""
    function = Remembering(function)
    found = newton(function, start, HANDOVER)
    if found.status == "regular" and np.abs(found.at - function.at).max() <= TOL:
        return certified(function, function.at)
    return certified(function, found.at)


def certified(function: Smooth, at: Floats) -> Summit:
    """Take the last steps from where a search ended, and say what kind of point it is."""
    here = function(at)
    if not here.finite:
        nothing = np.full((len(at), len(at)), np.nan)
        return Summit(at, here.value, np.inf, nothing, nothing[:, :0], "failed")
    for steps_left in range(LAST_STEPS, -1, -1):
        curvatures, axes = np.linalg.eigh(-here.hessian)
        firm = np.abs(curvatures) > LEVEL + 1e-13 * np.abs(curvatures).max()
        inverse = axes[:, firm] / curvatures[firm] @ axes[:, firm].T
        step = inverse @ here.gradient
        if (gap := float(np.abs(step).max())) <= TOL or not steps_left:
            break
        there = function(at + step)
        if not (there.finite and there.value > here.value - _noise(here.value)):
            break
        at, here = at + step, there
    level, status = axes[:, ~firm], "unique" if (curvatures[firm] > 0).all() else "failed"
    if level.size:
        # A level direction that the search has followed uphill leads to infinity.
        undone = function(at - level @ (level.T @ at)).value
        status = "not_unique" if abs(undone - here.value) < _noise(here.value) else "not_attained"
        gap = gap if status == "not_unique" else np.inf
    function(at)
    return Summit(at, here.value, gap, inverse, level, status)


def is_peak(function: Smooth, summit: Summit) -> bool:
    """Whether the function falls towards the origin about as its curvature says. Where rates differ
    by many orders of magnitude, a curvature can be rounding errors alone."""
    fall = summit.at @ np.linalg.solve(summit.inverse, summit.at) / 2
    share = min(float(np.sqrt(PROBED_FALL / fall)), 0.1)
    ratio = (summit.value - function(summit.at * (1 - share)).value) / (fall * share**2)
    function(summit.at)
    return bool(0.2 < ratio < 5)


def _noise(value: float) -> float:
    return SAME + SAME_SHARE * abs(value)


def is_better(rival: Summit, best: Summit) -> bool:
    """Higher; or as high, and certified where the other is not."""
    lead = rival.value - best.value
    return bool(
        lead > _noise(rival.value) or (lead > -_noise(rival.value) and rival.gap <= TOL < best.gap)
    )


def taking_part(directions: Floats) -> Bools:
    """The variables that move along any of some directions, which are columns."""
    sizes = np.abs(directions)
    return np.asarray((sizes > INVOLVED * sizes.max(axis=0, initial=0)).any(axis=1))


def warn_if_unsettled(effects: Effects, names: Iterable[str]) -> None:
    chosen = [name for name, loose in zip(names, effects.unsettled, strict=True) if loose]
    many = len(chosen) > 1
    subject = f"the coefficient{'s' * many} of {quoted(chosen)}" if chosen else "the scale"
    if effects.status == "not_attained":
        warn(
            f"The likelihood has no maximum: it keeps rising as {subject} run{'s' * (not many)} to "
            f"{'infinity' if chosen else 'its limit'}, as when a group has no failures or a "
            "covariate separates the rows. The fit has not converged, and such a value is only "
            "where the search stopped. Merge the group with another, or leave the covariate out.",
            NotAttainedWarning,
        )
    elif effects.status == "not_unique":
        warn(
            f"The maximum is not unique: the likelihood does not depend on {subject}, since the "
            "rows that differ in it are never compared. Leave the covariate out.",
            NotUniqueWarning,
        )
    elif not effects.converged:
        warn(
            f"The regression has not converged: kkt_gap is {effects.kkt_gap:.3g}, above {TOL:g}.",
            ConvergenceWarning,
        )
