"""`fit_parametric`: maximum likelihood for a family, under any censoring and truncation."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from fastedf.arrays import read_only
from fastedf.errors import warn
from fastedf.parametric import verdicts
from fastedf.parametric.adapter import is_distribution
from fastedf.parametric.compiled import CompiledSurface, is_compiled
from fastedf.parametric.general import GeneralSurface
from fastedf.parametric.model import Model, as_model
from fastedf.parametric.result import ParametricFit
from fastedf.parametric.surface import Surface
from fastedf.sample import Sample


def fit_parametric(
    sample: Sample,
    dist: Any,
    *,
    known_params: Mapping[str, float | None] | None = None,
    guessed_params: Mapping[str, float] | None = None,
) -> ParametricFit:
    """Fit a family of distributions to censored and truncated data by maximum likelihood.

    Parameters
    ----------
    sample : Sample
    dist : str, scipy.stats distribution or callable
        A continuous or discrete family, its name in ``scipy.stats``, or a usual name such as
        "weibull" or "lognormal". A frozen distribution is only evaluated. A function must return a
        distribution, given the parameters in `guessed_params` and `known_params` as keywords.
    known_params : dict, optional
        Parameters to hold fixed. A family with a lower limit has its ``loc`` held at 0 unless it is
        given here, or freed by ``{"loc": None}`` or by a guess.
    guessed_params : dict, optional
        Starting values. SciPy's families need none.

    Raises
    ------
    DataError
        If the model gives some rows no probability. It names them.

    Warns
    -----
    NotAttainedWarning
        If the likelihood has no maximum: it is level, rises to a limit, or is unbounded.
    ConvergenceWarning
        If the search fails. The warning of an unbounded likelihood is of both kinds.

    Examples
    --------
    >>> import fastedf
    >>> weibull = fastedf.fit_parametric(fastedf.examples.turbine_cracks(), "weibull")
    >>> round(weibull.params["c"], 3), round(weibull.se["c"], 3), weibull.fixed
    (1.485, 0.146, ('loc',))
    >>> print(f"B10 life: {weibull.quantile(0.1):.0f} days")
    B10 life: 479 days
    """
    check_sample(sample)
    return fit_model(sample, resolve(dist, known_params, guessed_params))


def check_sample(sample: object) -> None:
    if not isinstance(sample, Sample):
        raise TypeError(
            f"sample must be a fastedf.Sample, not {type(sample).__name__}; "
            "exact values x are Sample(x, x)"
        )


def resolve(dist: Any, known_params: Any, guessed_params: Any) -> Model:
    """The model that the arguments describe. A fit stands for its family, to be fitted afresh."""
    if isinstance(dist, ParametricFit):
        if known_params or guessed_params:
            raise ValueError("a ParametricFit already says which parameters are known")
        return dist._given
    model = as_model(dist, known_params, guessed_params)
    if not is_distribution(example := model.example()):
        raise TypeError(f"dist must return a distribution, not {type(example).__name__}")
    return model


def fit_model(sample: Sample, model: Model) -> ParametricFit:
    return fit_of(surface_of(sample, model), model)


def surface_of(sample: Sample, model: Model) -> Surface:
    with np.errstate(all="ignore"):
        return (CompiledSurface if is_compiled(model) else GeneralSurface)(sample, model)


def fit_of(surface: Surface, model: Model, *, quiet: bool = False) -> ParametricFit:
    """The result at a surface's maximum. It warns of an irregular one, unless `quiet`."""
    sample = surface.sample
    with np.errstate(all="ignore"):
        found, jacobian = surface.found, surface.jacobian()
        params = surface.reported(found.at)
        # A variable on an edge has no error, and must not spoil those of the others.
        covariance = jacobian @ np.nan_to_num(surface.covariance) @ jacobian.T
        lacking = (jacobian != 0) @ np.isnan(np.diag(surface.covariance))
        lacking |= found.status not in ("regular", "local", "edge")
        covariance[lacking] = covariance[:, lacking] = np.nan
        se = dict(zip(model.free, np.sqrt(np.diag(covariance)).tolist(), strict=True))
    message = verdicts.message(found.status, model, sample._counted(), params, se)
    if found.status in verdicts.WARNINGS and not quiet:
        warn(message, verdicts.WARNINGS[found.status])
    loglik = np.nan if found.status == "unbounded" else float(found.value)
    return ParametricFit(
        model.name,
        params,
        tuple(name for name in model.domains if name in model.known),
        se,
        read_only(covariance),
        loglik,
        2 * (len(model.free) - loglik) if sample.weight_type == "count" else np.nan,
        found.status in ("regular", "local", "edge"),
        status=found.status,
        message=message,
        _given=model,
        _surface=surface,
    )
