"""Round times outward to the multiples of a step."""

from fractions import Fraction
from typing import Any

import numpy as np

from fastedf.arrays import Floats
from fastedf.errors import DataError

# 0.07 / 0.01 is not quite 7, so a ratio this close to a whole number counts as on the grid.
ON_GRID = 4 * float(np.finfo(float).eps)
MOST_SLACK = 0.01  # of a step; beyond it, rounding errors would decide the class


def bracket(ratio: Any) -> tuple[Any, Any]:
    """What to take the floor of, and what the ceiling, in an array or a frame's expression."""
    slack = (np.abs(ratio) if isinstance(ratio, np.ndarray) else ratio.abs()) * ON_GRID
    return ratio + slack, ratio - slack


def steps_around(times: Floats, step: float) -> tuple[Floats, Floats]:
    """The number of steps to the grid below each time, and above it. Open ends stay as they are."""
    finite = np.isfinite(times)
    if np.abs(times[finite]).max(initial=0) * ON_GRID > MOST_SLACK * step:
        raise DataError(f"a grid of {step!r} is too fine for times this large")
    low, high = bracket(np.where(finite, times, 0) / step)
    return np.where(finite, np.floor(low), times), np.where(finite, np.ceil(high), times)


def multiples(steps: Floats, step: float) -> Floats:
    """Three steps of 0.1 must be 0.3, as it is typed, and not 3 * 0.1."""
    ratio = Fraction(step).limit_denominator(10**9)
    if float(ratio) != step:
        ratio = Fraction(str(step))
    if max(ratio.numerator, ratio.denominator) > 10**22:  # the last power of ten that is a double
        return steps * step
    return steps * float(ratio.numerator) / float(ratio.denominator)
