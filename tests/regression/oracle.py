"""A slow twin of `regress` that shares no code with it.

The baseline has a step at every time in the data and in every gap between two, so it needs no
theory of where mass can lie. Rows are (left, right], exact if the ends are equal.
"""

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_expit


class Dense:
    """The log-likelihood of the coefficients and the logarithms of the steps, with its gradient.

    The steps are those of the cumulative hazard ("ph") or of the odds of failure ("po").
    """

    def __init__(self, sample, design, model, strata=None):
        self.design, self.model = np.reshape(design, (len(sample), -1)), model
        self.weights = np.array(sample.weights)
        ends = [sample.left, sample.right, sample.trunc_left, sample.trunc_right]
        times = np.unique(np.concatenate([[0.0], *ends]))
        times = times[np.isfinite(times)]
        places = np.sort(np.concatenate([times[1:], (times[1:] + times[:-1]) / 2]))
        exact = (sample.left == sample.right)[:, None]
        passed = [places <= end[:, None] for end in ends]
        passed[0] &= ~(exact & (places == sample.left[:, None]))
        strata = np.zeros(len(sample)) if strata is None else np.asarray(strata)
        own = strata[:, None] == np.unique(strata)
        self.passed = [(own[:, :, None] & p[:, None]).reshape(len(sample), -1) for p in passed]
        self.endless = [np.isinf(sample.right), np.isinf(sample.trunc_right)]

    def __call__(self, point):
        coef, steps = np.split(point, [self.design.shape[1]])
        rate, steps = np.exp(self.design @ coef), np.exp(steps)
        value, by_predictor, by_steps = 0.0, 0.0, 0.0
        for k, sign in (0, 1), (1, -1):
            before, endless = self.passed[2 * k], self.endless[k]
            within = self.passed[2 * k + 1] & ~before
            start, width = rate * (before @ steps), rate * np.where(endless, 1.0, within @ steps)
            logs, by_start, by_width = _chance(self.model, start, width, endless)
            weights = sign * self.weights
            value += weights @ logs
            by_predictor += weights * (by_start * start + by_width * width)
            by_steps += (weights * rate * by_start) @ before + (weights * rate * by_width) @ within
        return value, np.concatenate([by_predictor @ self.design, by_steps * steps])

    def maximum(self, coef=None, n_starts=1):
        """The greatest log-likelihood found, and its coefficients; or its profile at `coef`."""
        rng, p, m = np.random.default_rng(0), self.design.shape[1], self.passed[0].shape[1]
        bounds = [(-12, 12)] * p if coef is None else [(c, c) for c in coef]

        def loss(point):
            value, gradient = self(point)
            return -value, -gradient

        options = {"maxiter": 5000, "maxfun": 10_000, "ftol": 1e-15, "gtol": 1e-9, "maxcor": 30}
        found = []
        for k in range(n_starts):
            start = np.append(np.zeros(p), np.full(m, -np.log(m))) + (k > 0) * rng.normal(
                size=p + m
            )
            limits = bounds + [(-25, 25)] * m
            found.append(minimize(loss, start, jac=True, bounds=limits, options=options))
        best = min(found, key=lambda result: result.fun)
        return -best.fun, best.x[:p]


def _chance(model, start, width, endless):
    """log(S(start) - S(start + width)), and its derivatives by the two."""
    if model == "ph":
        inside = np.where(endless, 0.0, np.log(-np.expm1(-width)))
        by_width = np.where(endless, 0.0, 1 / np.expm1(np.minimum(width, 700)))
        return inside - start, -np.ones(len(start)), by_width
    inside = np.where(endless, 0.0, log_expit(np.log(width) - np.log1p(start)))
    beyond = np.where(endless, 0.0, 1 / (1 + start + width))
    by_width = np.where(endless, 0.0, 1 / width - beyond)
    return inside - np.log1p(start), -1 / (1 + start) - beyond, by_width


def partial_likelihood(time, failed, entry, design, coef, efron):
    """Cox's log-likelihood, by a loop over the failures."""
    predictor, total = design @ coef, 0.0
    for t in np.unique(time[failed]):
        at_risk, dying = (entry < t) & (t <= time), failed & (time == t)
        for turn in range(dying.sum()):
            gone = efron * turn / dying.sum() * np.exp(predictor[dying]).sum()
            total -= np.log(np.exp(predictor[at_risk]).sum() - gone)
        total += predictor[dying].sum()
    return total
