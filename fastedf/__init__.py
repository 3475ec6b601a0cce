"""The certified maximum-likelihood distribution function of censored and truncated data.

The names in `__all__` are the public interface; every other module is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fastedf import examples
from fastedf.errors import (
    ConvergenceWarning,
    DataError,
    FastEDFWarning,
    ImpreciseWarning,
    NearTieWarning,
    NotAttainedWarning,
    NotUniqueWarning,
)
from fastedf.front.estimate import Estimate
from fastedf.front.fitting import fit
from fastedf.sample import Sample
from fastedf.solver import EM
from fastedf.solver.kuhn_tucker import KuhnTuckerResult, check_kkt, innermost_intervals
from fastedf.table import Table
from fastedf.version import __version__ as __version__

if TYPE_CHECKING:
    from fastedf import classical, plot, sas
    from fastedf.front.group_fits import GroupFits
    from fastedf.front.groups import fit_groups
    from fastedf.front.loading import load
    from fastedf.front.modes import ModesResult, fit_modes
    from fastedf.front.prediction import Prediction
    from fastedf.front.regression import RegressionResult, regress
    from fastedf.modes.models import ModeModels
    from fastedf.parametric import (
        GoodnessOfFitResult,
        ParametricFit,
        edf_distances,
        fit_parametric,
        forecast,
        goodness_of_fit,
    )
    from fastedf.ranks import RankTestResult, rank_test
    from fastedf.readers import read

__all__ = [
    "EM",
    "ConvergenceWarning",
    "DataError",
    "Estimate",
    "FastEDFWarning",
    "GoodnessOfFitResult",
    "GroupFits",
    "ImpreciseWarning",
    "KuhnTuckerResult",
    "ModeModels",
    "ModesResult",
    "NearTieWarning",
    "NotAttainedWarning",
    "NotUniqueWarning",
    "ParametricFit",
    "Prediction",
    "RankTestResult",
    "RegressionResult",
    "Sample",
    "Table",
    "check_kkt",
    "classical",
    "edf_distances",
    "examples",
    "fit",
    "fit_groups",
    "fit_modes",
    "fit_parametric",
    "forecast",
    "goodness_of_fit",
    "innermost_intervals",
    "load",
    "plot",
    "rank_test",
    "read",
    "regress",
    "sas",
]

# These load on first use, which keeps scipy.stats and the optional libraries out of start-up.
_LAZY_MODULES = ("classical", "plot", "sas")
_LAZY_NAMES = {
    "GoodnessOfFitResult": "parametric",
    "ParametricFit": "parametric",
    "edf_distances": "parametric",
    "fit_parametric": "parametric",
    "forecast": "parametric",
    "goodness_of_fit": "parametric",
    "RankTestResult": "ranks",
    "rank_test": "ranks",
    "read": "readers",
    "GroupFits": "front.group_fits",
    "fit_groups": "front.groups",
    "load": "front.loading",
    "ModeModels": "modes.models",
    "ModesResult": "front.modes",
    "fit_modes": "front.modes",
    "Prediction": "front.prediction",
    "RegressionResult": "front.regression",
    "regress": "front.regression",
}


def _load(name: str) -> Any:
    if name in _LAZY_MODULES:
        return import_module(f"fastedf.{name}")
    if name in _LAZY_NAMES:
        return getattr(import_module(f"fastedf.{_LAZY_NAMES[name]}"), name)
    raise AttributeError(f"module 'fastedf' has no attribute {name!r}")


if not TYPE_CHECKING:  # or a type checker would accept any misspelt name
    __getattr__ = _load


def __dir__() -> list[str]:
    return __all__
