"""A slow, dense twin of `fit_modes` that shares no code with it.

It puts mass on every pair of a mode and an end point or a gap between two of them.
"""

import numpy as np

from tests.oracle import Oracle


class ModeOracle:
    """`modes` has a label for each row, or "" for a row of any mode."""

    def __init__(self, sets, modes, windows=None, weights=None, closed="right"):
        times = Oracle(sets, windows, weights, closed)
        self.names, self.weights = sorted(set(modes) - {""}), times.weights
        self.time = np.tile(times.points, len(self.names))
        self.mode = np.repeat(self.names, len(times.points))
        allowed = np.array([(self.mode == mode) | (mode == "") for mode in modes])
        self.alpha = (np.tile(times.alpha, len(self.names)) & allowed) * 1.0
        self.beta = np.tile(times.beta, len(self.names)) * 1.0

    def loglik(self, mass):
        return np.log((mass @ self.alpha.T) / (mass @ self.beta.T)) @ self.weights

    def excess(self, mass):
        """Turnbull's g / c - 1 at each point that some window holds."""
        rise, fall = ((self.weights / (mass @ m.T)) @ m for m in (self.alpha, self.beta))
        return np.divide(rise, fall, out=np.ones_like(rise), where=fall > 0) - 1

    def climbed(self, n_starts=4, n_steps=1500):
        """Where Turnbull's iteration leads from several random starts."""
        mass = np.random.default_rng(0).exponential(size=(n_starts, len(self.time)))
        mass *= self.alpha.any(axis=0)
        for _ in range(n_steps):
            mass = np.maximum(mass * (1 + self.excess(mass)), 1e-200) * self.alpha.any(axis=0)
            mass /= mass.sum(axis=1, keepdims=True)
        return mass

    def masses_of(self, table):
        """The masses of a result's table, each at a point strictly inside its cell."""
        mass = np.zeros(len(self.time))
        for mode, left, right, share in zip(
            table.mode, table.left, table.right, table.mass, strict=True
        ):
            inside = (left < self.time) & (self.time < right) | (left == right) & (
                self.time == left
            )
            mass[np.flatnonzero(inside & (self.mode == (mode or self.names[0])))[0]] += share
        return mass

    def indicator(self, t, mode=None):
        return (self.time <= t) & ((self.mode == mode) | (mode is None))

    def se(self, mass, t, mode=None, sandwich=False):
        """By the inverse of the observed information on the points with mass."""
        used = mass > 0
        alpha, beta, mass = self.alpha[:, used], self.beta[:, used], mass[used]
        inside, seen = (m / (m @ mass)[:, None] for m in (alpha, beta))
        information = (inside.T * self.weights) @ inside - (seen.T * self.weights) @ seen
        basis = np.eye(len(mass))[:, :-1] - np.eye(len(mass))[:, -1:]
        gradient = self.indicator(t, mode)[used] @ basis
        shift = np.linalg.solve(basis.T @ information @ basis, gradient)
        if sandwich:
            return np.linalg.norm(self.weights * ((inside - seen) @ basis @ shift))
        return np.sqrt(gradient @ shift)


def random_case(seed, masked=True, truncation=None, n_modes=None):
    """A few rows on a coarse grid, so that ends tie: the keywords of `ModeOracle`."""
    rng = np.random.default_rng(seed)
    n, names = rng.integers(3, 16), list("abcd")[: n_modes or rng.integers(1, 5)]
    truncation = rng.integers(3) if truncation is None else truncation
    sets, windows, modes = [], [], []
    for row in range(n):
        left, kind = float(rng.integers(1, 8)), rng.integers(5) if row else 0
        right = left + (0, 1, rng.integers(1, 5), rng.integers(1, 5), np.inf)[kind]
        low = left - rng.integers(1, 6) if truncation and rng.random() < 0.7 else -np.inf
        high = right + rng.integers(0, 6) if truncation == 2 and rng.random() < 0.7 else np.inf
        hidden = np.isinf(right) or (masked and row and rng.random() < 0.2)
        sets.append([(left, right)])
        windows.append([(low, high)])
        modes.append("" if hidden else str(rng.choice(names)))
    weights = rng.integers(1, 5, n) if seed % 2 else None
    return {"sets": sets, "modes": modes, "windows": windows if truncation else None} | {
        "weights": weights
    }
