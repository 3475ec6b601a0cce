"""A slow, dense twin of the estimator that shares no code and no shortcut with it.

It puts mass on every end point and in every gap between two of them, so it needs neither
innermost cells nor Frydman's correction.
"""

import copy

import numpy as np
from scipy.optimize import minimize
from scipy.special import logsumexp

WHOLE_AXIS = [(-np.inf, np.inf)]


class Oracle:
    """`sets` and `windows` have a list of (left, right) for each row."""

    def __init__(self, sets, windows=None, weights=None, closed="right", trunc_closed="right"):
        windows = windows or [WHOLE_AXIS] * len(sets)
        ends = np.unique([end for row in [*sets, *windows] for piece in row for end in piece])
        ends = np.append(ends[np.isfinite(ends)], [] if np.isfinite(ends).any() else [0.0])
        gaps = (np.append(ends[0] - 2, ends) + np.append(ends, ends[-1] + 2)) / 2
        self.points = np.sort(np.concatenate([ends, gaps]))
        self.beta = np.array([self._holds(row, trunc_closed) for row in windows])
        self.alpha = np.array([self._holds(row, closed) for row in sets]) & self.beta
        self.weights = np.ones(len(sets)) if weights is None else np.asarray(weights, float)

    @classmethod
    def of_cohort(cls, cohort, weights=None):
        left, right, low, high = cohort
        low = np.full(len(left), -np.inf) if low is None else low
        high = np.full(len(left), np.inf) if high is None else high
        sets = [[piece] for piece in zip(left, right, strict=True)]
        return cls(sets, [[piece] for piece in zip(low, high, strict=True)], weights)

    def _holds(self, pieces, closed):
        t, inside = self.points, np.zeros(len(self.points), bool)
        for left, right in pieces:
            inside |= (left < t) & (t < right)
            inside |= (t == left) & (closed in ("left", "both") or left == right)
            inside |= (t == right) & (closed in ("right", "both"))
        return inside

    def loglik(self, log_mass):
        chance, seen = (
            logsumexp(np.where(m, log_mass, -np.inf), axis=1) for m in (self.alpha, self.beta)
        )
        return self.weights @ (chance - seen)

    def rise_and_fall(self, mass):
        """Turnbull's g and c. `mass` may have a row for each of several distributions."""
        return tuple((self.weights / (mass @ m.T)) @ m for m in (self.alpha * 1.0, self.beta * 1.0))

    def gap(self, mass):
        rise, fall = self.rise_and_fall(mass)
        return (rise[fall > 0] / fall[fall > 0]).max() - 1

    def _point_in(self, ends, after):
        closed = [["left", "both"], ["neither", "right"]][int(after[0])][int(after[1])]
        return np.flatnonzero(self._holds([ends], closed))[-1]

    def log_masses_of(self, estimate):
        """The estimate on our points, each level past a break e**-60 times the one before."""
        cells = estimate._curve.support
        log_mass = np.full(len(self.points), -np.inf)
        points = [self._point_in(*cell) for cell in zip(cells.ends, cells.after, strict=True)]
        log_mass[points] = cells.log_mass - 60.0 * cells.level
        return log_mass

    def on_cells_of(self, estimate):
        """The same problem with one point a cell, in which alone uniqueness has a meaning."""
        cells, other = estimate._curve.reduction[0].sets(), copy.copy(self)
        kept = [self._point_in(*cell) for cell in zip(cells.ends, cells.after, strict=True)]
        other.points, other.alpha, other.beta = (
            a[..., kept] for a in (self.points, self.alpha, self.beta)
        )
        return other

    def maxima(self, n_starts=1, n_steps=300, seed=0):
        """A local maximum's log-likelihood and masses for each start: EM, then quasi-Newton."""
        mass = np.random.default_rng(seed).exponential(size=(n_starts, len(self.points))) ** 3
        mass[0] = 1
        for _ in range(n_steps):
            rise, fall = self.rise_and_fall(mass)
            mass = mass * rise / np.maximum(fall, 1e-300) + 1e-100
            mass /= mass.sum(axis=1, keepdims=True)
        return sorted((self._polish(start) for start in mass), key=lambda found: -found[0])

    def _polish(self, start):
        # Square roots reach zero smoothly, and need no constraints.
        unit, alpha, beta = start + 1e-4 * start.max(), self.alpha * 1.0, self.beta * 1.0

        def cost(root):
            mass = unit * root**2 + 1e-100
            chance, seen = alpha @ mass, beta @ mass
            slope = (self.weights / chance) @ alpha - (self.weights / seen) @ beta
            return -self.weights @ np.log(chance / seen), -2 * unit * root * slope

        options = {"ftol": 1e-15, "gtol": 1e-10, "maxiter": 500}
        found = minimize(
            cost, np.sqrt(start / unit) + 1e-3, jac=True, method="L-BFGS-B", options=options
        )
        mass = unit * found.x**2 + 1e-100
        return -found.fun, mass / mass.sum()


def assert_true_maximum(estimate, oracle, n_starts=6):
    """The log-likelihood is reached and never beaten, and the status fits the maxima found."""
    assert estimate.converged
    log_mass = oracle.log_masses_of(estimate)
    assert abs(oracle.loglik(log_mass) - estimate.loglik) < 1e-8
    assert oracle.maxima(n_starts)[0][0] < estimate.loglik + 1e-7

    cells = oracle.on_cells_of(estimate)
    attaining = [
        mass
        for loglik, mass in cells.maxima(n_starts)
        if loglik > estimate.loglik - 1e-9 and (cells.beta @ mass).min() > 1e-4
    ]
    if estimate.status == "not_attained":
        assert not attaining
        return
    ours = np.exp(log_mass[np.searchsorted(oracle.points, cells.points)])
    distance = max((np.abs(mass - ours).max() for mass in attaining), default=None)
    assert distance is None or (distance < 1e-3) == (estimate.status == "unique")
