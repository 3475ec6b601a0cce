"""The table of the methods that `fit` takes."""

from collections.abc import Callable
from typing import Any, NamedTuple

from fastedf.arrays import Floats
from fastedf.curve import FittedCurve
from fastedf.curve.cautions import warn_if_doubtful
from fastedf.errors import check_choice
from fastedf.reduction import Reduction
from fastedf.sample import Sample
from fastedf.sas import recoding
from fastedf.solver import EM, solve


class Request(NamedTuple):
    """The caller's `method`, which may carry options, its `name`, and the options of `fit`."""

    method: Any
    name: str
    tol: float
    max_iter: int | None
    start: Floats | None
    n_starts: int | None


class Method(NamedTuple):
    """How to find a method's curve, and that curve `as_maximum` of a likelihood, for its errors."""

    solve: Callable[[Sample, Reduction, Request], FittedCurve]
    as_maximum: Callable[[FittedCurve], FittedCurve] = lambda curve: curve
    iterates: bool = True


def _maximise(sample: Sample, reduction: Reduction, request: Request) -> FittedCurve:
    method, name, tol, max_iter, start, n_starts = request
    solution = solve(
        reduction.incidence, method, tol=tol, max_iter=max_iter, start=start, n_starts=n_starts
    )
    curve = FittedCurve.solved(sample, reduction, solution, name, tol)
    warn_if_doubtful(curve)
    return curve


def _recode(sample: Sample, _: Reduction, request: Request) -> FittedCurve:
    return recoding.fit_recoded(sample, request.method, request.name, request.tol)


METHODS = {
    "auto": Method(_maximise),
    "em": Method(_maximise),
    "newton": Method(_maximise),
    "standard": Method(_recode, recoding.as_maximum, iterates=False),
    "kaplan_meier": Method(_recode, recoding.as_maximum, iterates=False),
    "modified_km": Method(_recode, recoding.as_maximum, iterates=False),
}
WITH_OPTIONS = {EM: "em", recoding.ModifiedKM: "modified_km"}


def name_of(method: Any) -> str:
    name = next((name for kind, name in WITH_OPTIONS.items() if isinstance(method, kind)), method)
    check_choice("method", name, METHODS)
    return name
