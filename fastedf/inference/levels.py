"""The confidence level and the alternative, as the chance of error left to each limit."""

from numbers import Real
from typing import NamedTuple

from fastedf.errors import check_choice

ALTERNATIVES = ("two-sided", "less", "greater")
# A high limit for the fraction failed makes the same claim as a low limit for a life.
OPPOSITE = {"two-sided": "two-sided", "less": "greater", "greater": "less"}
LOW, HIGH = -1, 1


class Tails(NamedTuple):
    """How often the low limit may be above the truth, and the high limit below it.

    A limit whose tail is zero is not sought: it is the end of the range.
    """

    low: float
    high: float

    def of(self, side: int) -> float:
        return self.low if side == LOW else self.high

    def swapped(self) -> "Tails":
        """The tails of a quantity that falls as this one rises, such as sf for cdf."""
        return Tails(self.high, self.low)


def tails_of(confidence_level: float, alternative: str = "two-sided") -> Tails:
    """Check both arguments. As in SciPy, "less" asks for a high limit and "greater" for a low."""
    if not (isinstance(confidence_level, Real) and 0 < float(confidence_level) < 1):
        raise ValueError(f"confidence_level must be between 0 and 1, not {confidence_level!r}")
    check_choice("alternative", alternative, ALTERNATIVES)
    miss = 1 - float(confidence_level)
    if alternative == "two-sided":
        return Tails(miss / 2, miss / 2)
    return Tails(0.0, miss) if alternative == "less" else Tails(miss, 0.0)
