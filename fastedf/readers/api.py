"""`read`, as its callers see it."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike

from fastedf.readers.reading import Source, read_labelled
from fastedf.sample.sample import Name, Sample


def read(
    path: Source,
    *,
    left: Name = None,
    right: Name = None,
    time: Name = None,
    event: Name = None,
    censored: Name = None,
    left_censored: Name = None,
    trunc_left: Name = None,
    trunc_right: Name = None,
    weights: Name = None,
    failures: Name = None,
    suspensions: Name = None,
    origin: Name = None,
    shipped: str | None = None,
    layout: str | None = None,
    event_value: Any = None,
    censored_value: Any = None,
    coding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    closed: str | ArrayLike = "right",
    trunc_closed: str | ArrayLike = "right",
    weight_type: str = "count",
    unit: str | None = None,
    merge_ties: bool = False,
) -> Sample:
    """Read lifetimes from a CSV, TSV, xlsx, xls, ods or Parquet file, however it was saved.

    The sample's `roles` and `unused` say what became of each column.

    Parameters
    ----------
    path : str, path or open file
        ``"-"`` is standard input. The format is told from the content.
    left, right : str, optional
        The columns of each interval's ends. Here and below, a column whose name is plain needs no
        keyword, and False means that there is none.
    time : str, optional
        Instead, a column of times. Beside it, `left` is the last inspection before a failure.
    event, censored : str, optional
        A flag that is true for an event, or true for a survivor.
    left_censored : str, optional
        A flag that is true where the value is at most its time, as below a limit of detection.
    trunc_left, trunc_right, weights : str, optional
        The columns of the truncation window and of the weights.
    failures, suspensions : str, optional
        A life table's numbers of units that failed in each row, and that left unfailed at its end.
    origin : str, optional
        The column of dates in service. The times are then dates, and `unit` is needed.
    shipped, layout : str, optional
        Read a warranty chart: this column has the units shipped, and those to its right the
        returns. `layout` is that of `Sample.from_warranty`.
    event_value, censored_value : optional
        The flag's code, or a list of codes, for an event or for a survivor. Given one of them,
        every other code means the opposite; given both, any other is an error.
    coding : {"r", "surpyval"}, optional
        The flag has the codes of R's ``Surv(type="interval")``, or SurPyval's.
    decimal : {".", ","}, optional
    date_order : {"dmy", "mdy", "ymd"}, optional
    delimiter, encoding, sheet : str, optional
        These are detected, and are needed only where the file leaves them in doubt.
    closed, trunc_closed, weight_type, unit, merge_ties
        As for `Sample`.

    Raises
    ------
    DataError
        If a cell is bad or ambiguous. It names the line, the column and any keyword that helps.

    Examples
    --------
    >>> import io, fastedf
    >>> pumps = fastedf.read(io.StringIO("Pumps\\nStart;End;Frequency\\n*;1,5;3\\n1,5;*;7\\n"))
    >>> pumps
    <Sample of 2 rows: 3 left-censored, 7 right-censored>
    >>> dict(pumps.roles)
    {'left': 'Start', 'right': 'End', 'weights': 'Frequency'}
    """
    return read_labelled(labels=(), **locals())[0]
