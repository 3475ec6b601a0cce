"""A `Sample` becomes cells, and each row a range of cells."""

from fastedf.reduction.cells import Cells, Reduction, incidence_on, reduce
from fastedf.reduction.incidence import Incidence, Ranges

__all__ = ["Cells", "Incidence", "Ranges", "Reduction", "incidence_on", "reduce"]
