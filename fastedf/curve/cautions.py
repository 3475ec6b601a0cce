"""The warnings that a doubtful fit draws."""

from typing import Protocol

import numpy as np

from fastedf.arrays import Floats
from fastedf.curve.fitted import Certificate
from fastedf.curve.support import Support
from fastedf.errors import ConvergenceWarning, NotAttainedWarning, NotUniqueWarning, warn

PLACES_NAMED = 3


class Certified(Protocol):
    """A curve, or the curves of several failure modes."""

    @property
    def certificate(self) -> Certificate: ...

    @property
    def support(self) -> Support: ...

    @property
    def intervals(self) -> Floats: ...

    @property
    def breaks(self) -> Floats: ...


def warn_if_doubtful(fitted: Certified) -> None:
    certificate = fitted.certificate
    if not certificate.converged:
        advice = "Raise max_iter or tol." if certificate.method == "auto" else 'Try method="auto".'
        warn(
            f"The fit has not converged: after {certificate.n_iter:,} iterations kkt_gap is "
            f"{certificate.kkt_gap:.3g}, above tol={certificate.tol:g}. {advice}",
            ConvergenceWarning,
        )
    if (status := fitted.support.status) == "not_attained":
        warn(_not_attained(fitted), NotAttainedWarning)
    elif status == "not_unique":
        stretches = listed(fitted.support.open_stretches, "from {} to {}")
        warn(
            f"The maximum is not unique: the data do not say how mass is shared "
            f"{stretches}. This estimate is one of the maxima; "
            "cdf_bounds covers them all, and conditional(after=, until=) picks a determined part.",
            NotUniqueWarning,
        )


def _not_attained(fitted: Certified) -> str:
    cells = fitted.support
    # The longest run of cells on one level is the part most likely to be wanted.
    edges = np.r_[0, np.flatnonzero(np.diff(cells.level)) + 1, len(cells.level)]
    run = int(np.argmax(np.diff(edges)))
    first, stop = edges[run : run + 2]
    limits = [f"after={_time(cells.ends[first - 1, 1])}"] if first else []
    limits += [f"until={_time(cells.ends[stop - 1, 1])}"] if stop < len(cells.level) else []
    low, high = fitted.intervals[0, 0], fitted.intervals[-1, 1]
    breaks = listed(fitted.breaks, "between {} and {}")
    return (
        f"The likelihood has no maximum: the curve breaks {breaks}, where too few windows overlap. "
        f"All the mass falls from {_time(low)} to {_time(high)}, although rows were seen "
        f"elsewhere, and loglik is the supremum. Use conditional({', '.join(limits)}), or other "
        "limits between breaks."
    )


def listed(pairs: Floats, form: str) -> str:
    named = [
        form.format(_time(a), _time(b)) if a != b else f"at {_time(a)}"
        for a, b in pairs[:PLACES_NAMED]
    ]
    more = len(pairs) - len(named)
    return ", ".join(named) + (f" and in {more:,} more places" if more else "")


def _time(value: float) -> str:
    """Exact, so that it can be pasted into a call."""
    return repr(float(value)).removesuffix(".0")
