"""SAS PROC SEVERITY's EDF methods, which `fastedf.fit` takes by name, and what goes with them.

They follow SAS's documentation, and have not been compared with its output.
"""

from fastedf.sas.conditioning import conditional_cdf, conditioning_range, with_observability
from fastedf.sas.edf import EDFArrays, edf_arrays
from fastedf.sas.recoding import ModifiedKM

__all__ = [
    "EDFArrays",
    "ModifiedKM",
    "conditional_cdf",
    "conditioning_range",
    "edf_arrays",
    "with_observability",
]
