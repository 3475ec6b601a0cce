"""The names by which engineers, R and SAS know SciPy's families."""

import difflib
from typing import Any

from scipy import stats

from fastedf.parametric.adapter import is_family

# In lower case, and without spaces or punctuation.
_SYNONYMS = {
    "expon": "exponential exp",
    "weibull_min": "weibull weib",
    "lognorm": "lognormal lnorm logn loggaussian",
    "fisk": "loglogistic llogis llogistic",
    "norm": "normal gaussian gauss",
    "logistic": "logis",
    "gumbel_l": "sev smallestextremevalue smallestextreme minimumextremevalue gumbelmin",
    "gumbel_r": "lev largestextremevalue largestextreme maximumextremevalue gumbelmax",
    "genextreme": "gev generalizedextremevalue",
    "genpareto": "gpd generalizedpareto",
    "invweibull": "frechet fréchet inverseweibull",
    "invgauss": "inversegaussian igauss",
    "invgamma": "inversegamma",
    "gengamma": "generalizedgamma",
    "fatiguelife": "birnbaumsaunders",
    "exponweib": "exponentiatedweibull",
    "t": "student studentt studentst",
    "chi2": "chisq chisquare chisquared",
    "uniform": "unif",
    "poisson": "pois",
    "geom": "geometric",
    "nbinom": "negativebinomial negbin",
    "binom": "binomial",
}
USUAL_NAMES = {name: family for family, names in _SYNONYMS.items() for name in names.split()}
# Programs disagree on which tail these have.
AMBIGUOUS = ("gumbel", "extremevalue", "extreme", "ev")
THRESHOLD_MARKS = ("3p", "3parameter", "threeparameter", "3", "shifted")

# An engineer's terms, for a model whose threshold is 0 or that has none.
_TERMS = {
    "weibull_min": "Weibull: shape {c:.3g}, scale {scale:.5g}",
    "lognorm": "Log-normal: median {scale:.5g}, σ {s:.3g}",
    "expon": "Exponential: mean {scale:.5g}",
    "fisk": "Log-logistic: shape {c:.3g}, median {scale:.5g}",
    "gamma": "Gamma: shape {a:.3g}, scale {scale:.5g}",
    "norm": "Normal: mean {loc:.5g}, σ {scale:.4g}",
    "logistic": "Logistic: median {loc:.5g}, scale {scale:.4g}",
    "gumbel_l": "Smallest extreme value: location {loc:.5g}, scale {scale:.4g}",
}


def in_words(fit: Any) -> str:
    """A fitted model in an engineer's terms where there are any, and else in SciPy's."""
    name, params = fit.name, fit.params
    if name not in _TERMS or not fit._model.stock_name:
        return f"{name}: " + ", ".join(f"{key} {value:.4g}" for key, value in params.items())
    shifted = params["loc"] and "{loc" not in _TERMS[name]
    return (_TERMS[name] + ", after {loc:.5g}" * bool(shifted)).format_map(params)


def family_named(name: str) -> Any:
    plain = "".join(filter(str.isalnum, name.lower())).replace("generalised", "generalized")
    family = getattr(stats, USUAL_NAMES.get(plain, name.lower().strip()), None)
    if is_family(family):
        return family
    raise ValueError(f"unknown distribution {name!r}{_hint(name, plain)}")


def _hint(name: str, plain: str) -> str:
    if plain in AMBIGUOUS:
        return ": say 'sev' for the smallest extreme value, or 'lev' for the largest"
    names = [*USUAL_NAMES, *(key for key, value in vars(stats).items() if is_family(value))]
    for mark in THRESHOLD_MARKS:
        if (base := plain.removeprefix(mark).removesuffix(mark)) != plain and base in names:
            return f': for a threshold, fit {base!r} with known_params={{"loc": None}}'
    # A short name is a letter or two from many that have nothing to do with it.
    close = difflib.get_close_matches(plain, names, 1, 0.75) if len(plain) > 3 else []
    return (
        f"{f' (did you mean {close[0]!r}?)' if close else ''}: give the name of one in "
        "scipy.stats, or 'exponential', 'weibull', 'lognormal', 'loglogistic', 'sev', 'geometric' "
        "or 'negative binomial'"
    )
