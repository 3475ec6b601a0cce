"""The curve that maximises a sample's likelihood, for the layers that cannot call `fit`."""

from fastedf.curve.cautions import warn_if_doubtful
from fastedf.curve.fitted import FittedCurve
from fastedf.kernels.compile import threads
from fastedf.reduction import reduce
from fastedf.sample import Sample
from fastedf.solver import solve


def maximum_likelihood(
    sample: Sample, *, tol: float = 1e-8, n_starts: int | None = None, quiet: bool = False
) -> FittedCurve:
    """The curve of ``fit(sample)``, with the same warnings unless it is to be `quiet`."""
    sample = sample._counted()
    with threads(None, len(sample)):
        reduction = reduce(sample)
        solution = solve(reduction.incidence, tol=tol, n_starts=n_starts)
        curve = FittedCurve.solved(sample, reduction, solution, "auto", tol)
    if not quiet:
        reduction.cells.warn_of_near_ties()
        warn_if_doubtful(curve)
    return curve
