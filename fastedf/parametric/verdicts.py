"""Recognise a likelihood that has no maximum, and say in words how a search ended."""

from itertools import product

import numpy as np

from fastedf.errors import (
    ConvergenceWarning,
    DataError,
    FastEDFWarning,
    NotAttainedWarning,
)
from fastedf.parametric.adapter import is_family
from fastedf.parametric.law import Law
from fastedf.parametric.likelihood import Likelihood
from fastedf.parametric.model import Model, Params
from fastedf.parametric.newton import Status
from fastedf.sample import Sample

# With a free shape and scale these narrow to any point above their threshold.
NARROWING = {"weibull_min", "invweibull", "lognorm", "fisk", "gamma", "invgamma", "invgauss"}
NARROWING |= {"nakagami", "fatiguelife", "chi", "chi2", "burr", "burr12", "exponweib", "pareto"}
NARROWING |= {"gengamma", "prentice", "loglaplace"}
# Shapes among which one has a pole at an end of its support, if any member of a family has.
TRIAL_SHAPES = [0.3, 30.0, 3.0, -3.0]
# A value this near the end of the support, as a share of the data's range, is on it.
ON_THE_END = 1e-7
# A density that falls by this share within ten times that distance has a pole there.
POLE_FALL = 1e-3
# A search that finds no peak, and ends with a density this far above the mean, is unbounded.
SPIKE = 1e9


class UnboundedWarning(NotAttainedWarning, ConvergenceWarning):
    """There is no maximum to attain, and so no search can converge."""


WARNINGS: dict[Status, type[FastEDFWarning]] = {
    "edge": FastEDFWarning,
    "not_attained": NotAttainedWarning,
    "unbounded": UnboundedWarning,
    "failed": ConvergenceWarning,
}


def no_failures(sample: Sample) -> bool:
    return sample._observed.start is None and bool(sample.right.min() == np.inf)


def has_exact(sample: Sample, model: Model | None = None) -> bool:
    """Whether a row counts by a density, without which a likelihood is at most 1."""
    ends = sample._observed.ends
    return not (model and model.discrete) and bool((ends[:, 0] == ends[:, 1]).any())


def common_point(sample: Sample, model: Model) -> float | None:
    """A time at which the family can pile up without bound on an exact value, and lose no row.

    Every row must touch it, or else reach the end of its window on that side.
    """
    free = set(model.free) if is_family(model.family) else set()
    narrows = free >= {"loc", "scale"} or (
        model.name in NARROWING and free | {"loc"} == set(model.domains)
    )
    if not narrows or sample._sets.start is not None:
        return None
    # Nearly every sample shows in its first few rows that it has no such point.
    for rows in slice(64), slice(None):
        ends = sample._observed.ends[rows]
        if sample._windows is not None:
            ends = np.where(ends == sample._windows.ends[rows], [-np.inf, np.inf], ends)
        if (low := ends[:, 0].max()) > (high := ends[:, 1].min()):
            return None
    time = low if np.isfinite(low) else high
    return float(time) if np.isfinite(time) and has_exact(sample, model) else None


def on_a_pole(likelihood: Likelihood, params: Params) -> bool:
    """Whether the search has moved an end of the support, with a pole, up to an exact value."""
    model, sample = likelihood.model, likelihood.sample
    law = model.law(params)
    nudged = model.law(model.moved(params, model.nudge())).support()
    if np.array_equal(nudged, law.support()) or not has_exact(sample, model):
        return False
    ends = sample._observed.ends
    exact = ends[ends[:, 0] == ends[:, 1], 0]
    near = ON_THE_END * _range(sample)
    for side, value, end, moved in zip(
        (1, -1), (exact.min(), exact.max()), law.support(), nudged, strict=True
    ):
        if abs(value - end) < max(near, 4 * np.spacing(abs(value))) and moved != end:
            inward = value + side * max(10 * near, 100 * np.spacing(abs(value)))
            steep = law.log_density(value) - law.log_density(inward) > POLE_FALL
            if steep and _can_have_pole(model, -side):
                return True
    return False


def has_spike(likelihood: Likelihood, params: Params) -> bool:
    """Whether the density at some exact value is out of all proportion to the data's range."""
    sample = likelihood.sample
    if not has_exact(sample, likelihood.model):
        return False
    highest = likelihood.by_row(params)[sample.left == sample.right].max()
    return bool(highest + np.log(_range(sample)) > np.log(SPIKE))


def _range(sample: Sample) -> float:
    ends = sample._sets.ends[np.isfinite(sample._sets.ends)]
    return float(np.ptp(ends) or abs(ends[0]) or 1)


def unbounded_edge(model: Model, sample: Sample) -> int:
    """The side on which a free location can bring a pole of the density up to an exact value.

    It is -1 for the first failure, 1 for the last, and 0 if there is none.
    """
    if not is_family(model.family) or "loc" not in model.free:
        return 0
    exact = sample.left == sample.right
    for side, ends in (-1, -sample.right), (1, sample.left):
        if exact[ends == ends.max()].any() and _can_have_pole(model, side):
            return side
    return 0


def _can_have_pole(model: Model, side: int) -> bool:
    """Whether some member's density is infinite at its lower end (-1) or its upper (1)."""
    if not is_family(model.family):
        return True
    shapes = [name for name in model.domains if name not in ("loc", "scale")]
    trials = [[model.known[name]] if name in model.known else TRIAL_SHAPES for name in shapes]
    for values in product(*trials):
        inward = model.family.support(*values)[side > 0] - side * np.array([1e-14, 1e-7])
        if np.subtract(*model.family.logpdf(inward, *values)) > POLE_FALL:
            return True
    return False


def message(status: Status, model: Model, sample: Sample, params: Params, se: Params) -> str:
    """`model` is as the caller gave it."""
    name, place = model.name, ", ".join(f"{key}={params[key]:.6g}" for key in model.free)
    if status == "regular":
        return "The maximum is a regular one."
    if status == "local":
        return (
            f"This is a local maximum: the likelihood of {name} is also unbounded"
            f"{_how_unbounded(model, sample)}, where the model has no meaning."
        )
    if status == "edge":
        lacking = " or ".join(key for key, error in se.items() if np.isnan(error))
        return (
            f"The likelihood of {name} is greatest at {place}, where it has an edge or is not "
            f"smooth, so there is no standard error for {lacking}."
        )
    if status == "failed":
        return (
            f"The fit of {name} has not converged; it stopped at {place}. Try guessed_params, or "
            "hold a parameter with known_params."
        )
    if status == "unbounded":
        return (
            f"The likelihood of {name} is unbounded{_how_unbounded(model, sample)}, so it has no "
            "maximum, no standard errors and no AIC. Hold a parameter with known_params, or give "
            "each value as the interval it was rounded from."
        )
    if no_failures(sample):
        advice = "There are still one-sided limits."
        if len(model.free) > 1:
            advice = "Hold the shape with known_params, and there are one-sided limits."
        return f"The likelihood of {name} has no single maximum, since no unit has failed. {advice}"
    return (
        f"The likelihood of {name} has no single maximum: it is level, or rises towards a limit at "
        f"infinity, at {place}. The data do not determine these values; hold one with "
        "known_params or choose a simpler model."
    )


def _how_unbounded(model: Model, sample: Sample) -> str:
    if (time := common_point(sample, model)) is not None:
        return f" as the distribution narrows to the one time {time:g}"
    with np.errstate(all="ignore"):
        side = unbounded_edge(model, sample)
    if side < 0:
        end = "loc" if model.family.a == 0 else "its lower end"
        return f" as {end} nears the first failure, at {sample.right.min():g}"
    if side > 0:
        return f" as its upper end nears the last failure, at {sample.left.max():g}"
    return " as its density grows at an exact value"


def impossible(likelihood: Likelihood, tried: list[Params], sample: Sample) -> ValueError:
    """The error for a model under which no start gives every row a probability."""
    model = likelihood.model
    laws = ((params, model.law(params)) for params in tried)
    valid = [(params, law) for params, law in laws if not np.isnan(law.support()[0])]
    if not valid:
        return ValueError(
            f"{model.name} is not a distribution at the parameters {model.known | model.guessed}"
            + "; give others in guessed_params" * bool(model.free)
        )
    faults = ((~np.isfinite(likelihood.by_row(params)), law) for params, law in valid[:20])
    at_fault, law = min(faults, key=lambda pair: pair[0].sum())
    name = "gengamma" if model.name == "prentice" else model.name
    error = DataError(
        f"{name} gives a probability of zero, or a density of zero or infinity,",
        np.flatnonzero(sample.weights)[at_fault],
        _advice(model, law),
    )
    return sample._located(error)


def _advice(model: Model, law: Law) -> str:
    if "loc" not in model.domains:
        return "Check the model" + " and guessed_params" * bool(model.free) + "."
    low, high = law.support()
    values = "whole numbers" if law.discrete else "values"
    return (
        f"It takes {values} from {low:g} to {high:g}: choose another model, give a value as the "
        'interval it was rounded from, or shift the model with its "loc".'
    )
