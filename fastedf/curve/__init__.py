"""The solver's solution as a distribution in the user's time."""

from fastedf.curve.curve import Curve
from fastedf.curve.fitted import Certificate, FittedCurve, curve_of
from fastedf.curve.maximum import maximum_likelihood
from fastedf.curve.support import Support

__all__ = ["Certificate", "Curve", "FittedCurve", "Support", "curve_of", "maximum_likelihood"]
