"""Pictures of estimates, drawn with Matplotlib on the caller's axes. They need the extra "plot"."""

from fastedf.plot.curves import curve
from fastedf.plot.forecasts import forecast
from fastedf.plot.many import groups
from fastedf.plot.papers import paper
from fastedf.plot.rates import failure_rate

__all__ = ["curve", "failure_rate", "forecast", "groups", "paper"]
