"""The generalized gamma in the parameters of Prentice (1974).

SciPy's `a`, `c` and `scale` all run to infinity at the lognormal, so a search in them cannot cross
it. Here log T is ``log(scale) + sigma * w``, and w is normal where the shape `q` is 0.
"""

from typing import Any

import numpy as np
from scipy import special, stats

from fastedf.parametric.adapter import ANY, POSITIVE
from fastedf.parametric.model import Model, Params

# Below this |q| the gamma's shape exceeds 10,000, and two terms of Temme's series are exact.
NEAR_LOGNORMAL = 0.01


def _deviance(w: Any, q: Any) -> Any:
    """(exp(q w) - 1 - q w) / q², which is w² / 2 at q = 0."""
    x = q * w
    series = 1 + x / 3 * (1 + x / 4 * (1 + x / 5 * (1 + x / 6 * (1 + x / 7))))
    return np.where(np.abs(x) < 0.02, w * w / 2 * series, (np.expm1(x) - x) / q**2)


def _above(w: Any, q: Any) -> Any:
    """P(W > w)."""
    w, q = np.broadcast_arrays(w, q)
    tail, near = np.empty(w.shape), np.abs(q) < NEAR_LOGNORMAL
    for side, function in ((q > 0, special.gammaincc), (q < 0, special.gammainc)):
        chosen = side & ~near
        shape = q[chosen] ** -2.0
        tail[chosen] = function(shape, shape * np.exp(q[chosen] * w[chosen]))
    w, q = w[near], q[near]
    root = np.clip(np.sign(w) * np.sqrt(2 * _deviance(w, q)), -40, 40)
    eta = q * root
    series = np.polyval([1 / 2835, 1 / 864, -2 / 135, 1 / 12, -1 / 3], eta)
    series -= q * q * (1 / 540 + eta / 288)
    tail[near] = special.ndtr(-root) + q * series * np.exp(-root * root / 2) / np.sqrt(2 * np.pi)
    return tail


class Prentice(stats.rv_continuous):
    """These are the methods that SciPy asks a subclass to define."""

    def _argcheck(self, q: Any, sigma: Any) -> Any:
        return np.isfinite(q) & (sigma > 0)

    @np.errstate(all="ignore")
    def _logpdf(self, x: Any, q: Any, sigma: Any) -> Any:
        shape, square = q**-2.0, q * q
        direct = special.gammaln(shape) - (shape - 0.5) * np.log(shape) + shape
        series = square * (1 / 12 - square**2 * (1 / 360 - square**2 / 1260))
        constant = np.where(square < 0.02, series + np.log(2 * np.pi) / 2, direct)
        return np.where(
            x > 0, -_deviance(np.log(x) / sigma, q) - constant - np.log(sigma * x), -np.inf
        )

    def _pdf(self, x: Any, q: Any, sigma: Any) -> Any:
        return np.exp(self._logpdf(x, q, sigma))

    @np.errstate(all="ignore")
    def _sf(self, x: Any, q: Any, sigma: Any) -> Any:
        return _above(np.log(x) / sigma, q)

    @np.errstate(all="ignore")
    def _cdf(self, x: Any, q: Any, sigma: Any) -> Any:
        return _above(-np.log(x) / sigma, -q)

    @np.errstate(all="ignore")
    def _ppf(self, p: Any, q: Any, sigma: Any) -> Any:
        shape, z = q**-2.0, special.ndtri(p)
        gamma = np.where(q > 0, special.gammaincinv(shape, p), special.gammainccinv(shape, p))
        series = z - q * (z * z + 2) / 6 + q * q * z * (z * z + 5) / 36  # Cornish and Fisher's
        return np.exp(sigma * np.where(np.abs(q) < 1e-3, series, np.log(gamma / shape) / q))

    @np.errstate(all="ignore")
    def _munp(self, n: Any, q: Any, sigma: Any) -> Any:
        shape, k = q**-2.0, n * sigma
        exact = special.gammaln(shape + k / q) - special.gammaln(shape) - k / q * np.log(shape)
        series = k * k / 2 - q * k * (3 + k * k) / 6 + q * q * k * k * (3 + k * k) / 12
        return np.where(k * q > -1, np.exp(np.where(np.abs(q) < 1e-3, series, exact)), np.inf)


# SciPy's `ppf` has taken the name q.
PRENTICE = Prentice(a=0.0, name="prentice", shapes="bend, sigma")


def searched_as(model: Model) -> Model:
    """The model in Prentice's parameters, if it is a generalized gamma with all of its own free."""
    if model.stock_name != "gengamma" or model.known.keys() - {"loc"}:
        return model
    guessed = {name: value for name, value in model.guessed.items() if name == "loc"}
    if model.guessed.keys() >= {"a", "c", "scale"} and model.guessed["c"]:
        a, c, scale = (np.float64(model.guessed[name]) for name in ("a", "c", "scale"))
        guessed |= {"bend": np.sign(c) / a**0.5, "sigma": 1 / abs(c) / a**0.5}
        guessed["scale"] = scale * a ** (1 / c)
    domains = {"bend": ANY, "sigma": POSITIVE, "loc": ANY, "scale": POSITIVE}
    return Model("prentice", PRENTICE, domains, model.known, guessed)


@np.errstate(all="ignore")
def in_scipy_terms(params: Params) -> Params:
    """Very near the lognormal, the scale is 0 or infinite in doubles."""
    q = np.float64(params["bend"])
    a, c = q**-2.0, q / params["sigma"]
    scale = params["scale"] * a ** (-1 / c)
    return {"a": float(a), "c": float(c), "loc": params["loc"], "scale": float(scale)}
