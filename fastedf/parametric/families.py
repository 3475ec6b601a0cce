"""The families in which time, or its logarithm, is a location plus a scale times a standard z."""

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from fastedf.kernels import standard as kernels


class Standard:
    """A standard distribution. `code` is its number in the kernel."""

    code: int

    def logsf(self, z: Any) -> Any:
        raise NotImplementedError

    def ppf(self, p: Any) -> Any:
        raise NotImplementedError

    def log_hazard(self, z: Any) -> Any:
        raise NotImplementedError

    def cdf(self, z: Any) -> Any:
        return 0.0 - np.expm1(self.logsf(z))


class ExtremeValue(Standard):
    """The smallest extreme value: the logarithm of an exponential."""

    code = kernels.EXTREME_VALUE

    def logsf(self, z: Any) -> Any:
        return -np.exp(z)

    def ppf(self, p: Any) -> Any:
        return np.log(-np.log1p(-p))

    def log_hazard(self, z: Any) -> Any:
        return z


class Normal(Standard):
    code = kernels.NORMAL

    def logsf(self, z: Any) -> Any:
        return special.log_ndtr(-z)

    def ppf(self, p: Any) -> Any:
        return special.ndtri(p)

    def log_hazard(self, z: Any) -> Any:
        return np.log(np.sqrt(2 / np.pi) / special.erfcx(z / np.sqrt(2)))


class Logistic(Standard):
    code = kernels.LOGISTIC

    def logsf(self, z: Any) -> Any:
        return special.log_expit(-z)

    def ppf(self, p: Any) -> Any:
        return special.logit(p)

    def log_hazard(self, z: Any) -> Any:
        return special.log_expit(z)


class Family(NamedTuple):
    """Time, or its logarithm if `logged`, has a location and a scale.

    SciPy's parameter `shape` is that scale to the `power`. A family without one has the scale 1.
    """

    title: str
    standard: Standard
    logged: bool
    shape: str | None
    power: int = 1

    @property
    def position(self) -> str:
        """SciPy's name for the time at which z is 0."""
        return "scale" if self.logged else "loc"


# Under SciPy's names.
FAMILIES = {
    "weibull_min": Family("Weibull", ExtremeValue(), True, "c", -1),
    "expon": Family("exponential", ExtremeValue(), True, None),
    "lognorm": Family("log-normal", Normal(), True, "s"),
    "fisk": Family("log-logistic", Logistic(), True, "c", -1),
    "gumbel_l": Family("smallest extreme value", ExtremeValue(), False, "scale"),
    "norm": Family("normal", Normal(), False, "scale"),
    "logistic": Family("logistic", Logistic(), False, "scale"),
}
