"""Errors, limits and means, as functions of a curve."""

from typing import Any, Protocol

from numpy.typing import ArrayLike

from fastedf.curve import FittedCurve


class Estimated(Protocol):
    """A curve with limits, which is all that reports and pictures ask of a result."""

    @property
    def _curve(self) -> FittedCurve: ...

    def se(self, t: ArrayLike) -> Any: ...

    def confidence_interval(
        self,
        t: ArrayLike,
        confidence_level: float = ...,
        method: str = ...,
        *,
        alternative: str = ...,
    ) -> tuple[Any, Any]: ...

    def interval_method(self, t: ArrayLike) -> Any: ...

    def quantile_interval(
        self,
        p: ArrayLike,
        confidence_level: float = ...,
        method: str = ...,
        *,
        alternative: str = ...,
    ) -> tuple[Any, Any]: ...
