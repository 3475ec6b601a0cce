"""Small seeded samples with covariates, rich in ties and in every kind of row."""

import numpy as np

import fastedf

TRUNCATIONS = ("none", "left", "right", "both")


def mixed(seed, n=30, truncation="none", model="ph", weighted=False):
    """Exact, interval-censored and right-censored rows on a grid, and two covariates."""
    rng, many = np.random.default_rng(seed), 40 * n
    design = np.column_stack([rng.random(many) < 0.5, rng.normal(size=many)])
    draw = rng.exponential(size=many)
    level = (draw if model == "ph" else np.expm1(draw)) * np.exp(-design @ [0.7, -0.5])
    life = np.ceil(10 * level**0.7) / 2
    entry = np.maximum(np.floor(rng.uniform(-1.5, 4, many)), 0) * (truncation in ("left", "both"))
    end = entry + np.ceil(rng.uniform(1, 12, many))
    end[rng.random(many) < (0.2 if truncation in ("right", "both") else 1)] = np.inf
    seen = np.flatnonzero((entry < life) & (life <= end))[:n]
    life, kind = life[seen], rng.random(n)
    left = np.where(kind < 0.3, life, np.maximum(life - rng.integers(1, 6, n) / 2, 0))
    right = np.where(
        kind < 0.3, life, np.where(kind > 0.8, np.inf, life + rng.integers(0, 4, n) / 2)
    )
    windows = {} if truncation == "none" else {"trunc_left": entry[seen], "trunc_right": end[seen]}
    weights = rng.integers(1, 4, n) if weighted else None
    return fastedf.Sample(left, right, weights=weights, **windows), design[seen]


def timed(seed, n=40):
    """Times, flags and entries with many ties, and two covariates."""
    rng = np.random.default_rng(seed)
    design = np.column_stack([rng.random(n) < 0.5, rng.normal(size=n)])
    entry = np.maximum(rng.integers(-4, 3, n), 0).astype(float)
    life = entry + np.ceil(4 * rng.exponential(np.exp(-design @ [0.7, -0.5])))
    end = entry + rng.integers(1, 12, n)
    return np.minimum(life, end), life <= end, entry, design


def like(sample, **changes):
    """The same rows, with other keywords of `Sample`."""
    names = "left", "right", "trunc_left", "trunc_right", "weights"
    return fastedf.Sample(**{name: getattr(sample, name) for name in names} | changes)
