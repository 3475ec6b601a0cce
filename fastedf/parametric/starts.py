"""Starting values: formulas for the usual families, and a coarse search for every other."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from fastedf.arrays import Floats
from fastedf.parametric.adapter import is_family
from fastedf.parametric.model import Model, Params
from fastedf.sample import Sample

MOST_SHAPES_TRIED = 64


def by_formula(model: Model, sample: Sample) -> Iterator[Params]:
    """The caller's guesses, completed from the moments of a typical value for each row."""
    given = model.known | model.guessed
    if len(given) == len(model.domains):
        yield given
    elif is_family(model.family):
        loc = given.get("loc", _below(sample))
        values, weights = _typical(sample, loc)
        moments = _from_moments(model.name, values - loc, weights, _threshold(sample, loc))
        if moments and np.isfinite(list(moments.values())).all():
            yield {"loc": loc} | moments | given


def by_search(model: Model, sample: Sample) -> Iterator[Params]:
    """A grid of shapes, each with a location and a scale that put the model among the data."""
    if not is_family(model.family):
        return
    given = model.known | model.guessed
    values, weights = _typical(sample, given.get("loc", -np.inf))
    if not len(values):
        values, weights = np.array([given.get("loc", 0.0) + 1]), np.ones(1)
    low, median, high = weighted_quantiles(values, weights, np.array([0.25, 0.5, 0.75]))
    shapes = [name for name in model.domains if name not in ("loc", "scale")]
    sizes = [1.3, 0.4, 4.0, 20.0, *[abs(median - given.get("loc", 0)) + 0.5] * model.discrete]
    choices = [[given[s]] if s in given else _spread(model.domains[s], sizes) for s in shapes]
    grid = list(product(*choices))
    for chosen in np.random.default_rng(0).permutation(len(grid))[:MOST_SHAPES_TRIED]:
        shape = dict(zip(shapes, map(float, grid[chosen]), strict=True))
        if model.discrete:
            yield shape | given
            continue
        first, middle, third = model.family.ppf([0.25, 0.5, 0.75], **shape)
        scales = [(high - low or np.ptp(values) or abs(median) or 1) / (third - first)]
        if "loc" in given and (ratio := (median - given["loc"]) / middle) > 0:
            scales.append(ratio)
        # A wider or a narrower model may be needed to give every row some probability.
        for scale, stretch in product(scales, (1, 5, 0.2, 100, 1e-3)):
            scale = given.get("scale", float(scale * stretch))
            if np.isfinite(scale) and scale > 0:
                yield shape | {"loc": float(median - scale * middle), "scale": scale} | given


def weighted_quantiles(values: Floats, weights: Floats, levels: Floats) -> Floats:
    order = np.argsort(values)
    passed = np.cumsum(weights[order])
    return values[order[np.searchsorted(passed, levels * passed[-1])]]


def _typical(sample: Sample, floor: float) -> tuple[Floats, Floats]:
    """The middle of each row, or its only finite end, where that is above `floor`."""
    left, right = np.maximum(sample.left, floor), sample.right
    values = np.where(np.isinf(right), left, np.where(np.isinf(left), right, (left + right) / 2))
    usable = np.isfinite(values) & (values >= floor)
    return values[usable], sample.weights[usable]


def _below(sample: Sample) -> float:
    """A threshold a little under every row."""
    values = _typical(sample, -np.inf)[0]
    return float(values.min() - 0.05 * np.ptp(values)) if len(values) else 0.0


def _threshold(sample: Sample, loc: float) -> float:
    """The scale of a Pareto. An exact value bounds it, and is its estimate; a class needs room."""
    first = np.argmin(sample.right)
    left, right = max(sample.left[first] - loc, 0), sample.right[first] - loc
    return float((left + right) / 2)


def _spread(domain: tuple[float, float], sizes: list[float]) -> list[float]:
    low, high = domain
    if np.isfinite(high - low):
        return [low + (high - low) / (1 + size) for size in sizes]
    if np.isfinite(low) or np.isfinite(high):
        return [low + size if np.isfinite(low) else high - size for size in sizes]
    return [0.1, -0.1, 0.7, -0.7, 2.5, -2.5]


def _from_moments(name: str, values: Floats, weights: Floats, threshold: float) -> Params:
    if not (positive := values > 0).any():
        return {}
    mean, variance = _moments(values, weights)
    centre, log_variance = _moments(np.log(values[positive]), weights[positive])
    spread = np.sqrt(log_variance) if log_variance > 1e-28 else 0.9
    variance = variance if log_variance > 1e-28 else 0.9 * mean**2
    excess = max(variance - mean, 0.1 * mean)
    weibull = np.pi / np.sqrt(6) / spread
    formulas: dict[str, Params] = {
        "expon": {"scale": mean},
        "weibull_min": {"c": weibull, "scale": np.exp(centre + np.euler_gamma / weibull)},
        "lognorm": {"s": spread, "scale": np.exp(centre)},
        "fisk": {"c": np.pi / np.sqrt(3) / spread, "scale": np.exp(centre)},
        "gamma": {"a": mean**2 / variance, "scale": variance / mean},
        "prentice": {"bend": 0.1, "sigma": spread, "scale": np.exp(centre)},
        "lomax": {"c": 2.0, "scale": np.exp(centre + 1)},
        "pareto": {"b": 1 / max(centre - np.log(threshold), spread / 2), "scale": threshold},
        "geom": {"p": min(1 / mean, 0.9)},
        "nbinom": {"n": mean**2 / excess, "p": mean / (mean + excess)},
        "poisson": {"mu": mean},
    }
    return {key: float(value) for key, value in formulas.get(name, {}).items()}


def _moments(values: Floats, weights: Floats) -> tuple[float, float]:
    mean = np.average(values, weights=weights)
    return mean, np.average((values - mean) ** 2, weights=weights)
