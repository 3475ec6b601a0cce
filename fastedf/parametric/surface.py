"""`Surface`: a model's log-likelihood and curve, as functions of the variables of its search."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from fastedf.arrays import Floats
from fastedf.parametric.families import ExtremeValue, Standard
from fastedf.parametric.limits import Peak, Quantity
from fastedf.parametric.model import Model, Params
from fastedf.parametric.newton import Maximum, Smooth
from fastedf.sample import Sample


class System(Protocol):
    """A fitted survival curve: the `Surface` of a model, or that of several failure modes."""

    sample: Sample
    found: Maximum

    @property
    def peak(self) -> Peak: ...

    def logsf(self, at: Floats, t: Any) -> Any: ...


class Surface(ABC):
    """Making one finds the maximum. `at` is always a value of the variables, like ``found.at``."""

    sample: Sample
    model: Model
    found: Maximum
    # The distribution of `deviate`.
    standard: Standard = ExtremeValue()

    @abstractmethod
    def params(self, at: Floats) -> Params:
        """The parameters of `model`."""

    @abstractmethod
    def jacobian(self) -> Floats:
        """The derivatives of the free parameters that are `reported`, at the maximum."""

    @abstractmethod
    def parameter(self, name: str) -> tuple[Quantity, Callable[[Any], Any]]:
        """A reported parameter on a rising scale without bounds, and the way back from it."""

    @abstractmethod
    def deviate(self, at: Floats, t: Any) -> Any:
        """The fraction failed by t, as a quantile of `standard`."""

    @abstractmethod
    def log_hazard(self, at: Floats, t: Any) -> Any: ...

    @abstractmethod
    def life(self, at: Floats, p: Any) -> Any:
        """A quantile on a scale without bounds, which `time` undoes."""

    @abstractmethod
    def time(self, life: Any) -> Any: ...

    @abstractmethod
    def _loglik(self) -> Smooth:
        """The log-likelihood, or a faithful likeness of it near the maximum."""

    @abstractmethod
    def _sandwich(self) -> Floats: ...

    def _rivals(self) -> list[Floats]:
        return []

    def reported(self, at: Floats) -> Params:
        """The parameters under SciPy's names."""
        return self.params(at)

    def has_interval(self, name: str) -> bool:
        """Whether a reported parameter was fitted, and its likely values make an interval."""
        return name in self.model.free

    def logsf(self, at: Floats, t: Any) -> Any:
        return self.standard.logsf(self.deviate(at, t))

    @cached_property
    def covariance(self) -> Floats:
        if self.sample.weight_type == "sampling" and np.isfinite(self.found.covariance).any():
            return self._sandwich()
        return self.found.covariance

    @cached_property
    def peak(self) -> Peak:
        return Peak(self._loglik(), self.found, self.covariance, self._rivals())

    def __getstate__(self) -> dict[str, Any]:
        # Closures do not pickle, and these are soon made again.
        return {key: value for key, value in vars(self).items() if key != "peak"}
