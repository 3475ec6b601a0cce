"""`fit_groups`: an estimate for each group of a sample or a frame."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from fastedf.curve.batch import Batch, Members, batches
from fastedf.curve.cautions import warn_if_doubtful
from fastedf.errors import DataError, NotAttainedWarning
from fastedf.front.estimate import Estimate
from fastedf.front.fitting import check_options, fit
from fastedf.front.group_fits import GroupFits, Parts, attempted
from fastedf.front.grouping import Cautions, Grouping, grouping_of
from fastedf.front.methods import name_of
from fastedf.kernels.compile import threads
from fastedf.sample import Sample, frame_labelled
from fastedf.sample.numbering import as_labels
from fastedf.sas import ModifiedKM
from fastedf.solver import EM


def fit_groups(
    sample: Any,
    groups: Any,
    *,
    method: str | EM | ModifiedKM = "auto",
    tol: float = 1e-8,
    max_iter: int | None = None,
    parallel: bool | None = None,
    start: Estimate | None = None,
    n_starts: int | None = None,
    **columns: Any,
) -> GroupFits:
    """The estimate of each group, as a separate `fit` of its rows would give it.

    Parameters
    ----------
    sample : Sample or data frame
        A frame may be eager or lazy, and takes every keyword of `Sample.from_frame`. A lazy one is
        reduced by its own engine, in one pass, to the distinct rows of each group.
    groups : array_like, str, list of str or mapping
        For a sample, a label for each row, or a mapping from names to such columns. For a frame,
        the name of a column or a list of names. A list of names or a mapping makes each group's
        label a tuple.
    method, tol, max_iter, parallel, start, n_starts
        As for `fit`.

    Returns
    -------
    GroupFits
        A read-only mapping from each label to its `Estimate`, in the labels' order. A group that
        cannot be fitted is left out with a warning, and `errors` says why.

    Warns
    -----
    FastEDFWarning
        Once for each cause, naming the groups.

    Examples
    --------
    >>> import fastedf
    >>> sample = fastedf.Sample.from_events([3, 5, 9, 2, 4, 6], [1, 1, 0, 1, 1, 1])
    >>> fits = fastedf.fit_groups(sample, ["A", "A", "A", "B", "B", "B"])
    >>> fits["B"].quantile(0.5)
    4.0
    >>> fits.table(at=4, quantiles=0.5, limits=None)
    group  units  failures  status     cdf_4  B50
        A      3         2  unique  0.333333    5
        B      3         3  unique  0.666667    4
    """
    check_options(name_of(method), tol, max_iter, start, n_starts)
    if not (start is None or isinstance(start, Estimate)):
        raise TypeError("start must be an Estimate, since each group has cells of its own")
    if isinstance(sample, Sample):
        if columns:
            raise TypeError(f"fit_groups takes no {next(iter(columns))!r} beside a Sample")
        if isinstance(groups, str):
            raise TypeError(
                f"a Sample has no column {groups!r}: pass a label for each row, or pass the frame"
            )
        as_tuples = isinstance(groups, Mapping)
        labels = groups if as_tuples else {"group": groups}
    else:
        as_tuples = not isinstance(groups, str)
        sample, labels = frame_labelled(sample, _column_names(groups), **columns)
    if not labels:
        raise ValueError("groups names no column")
    factors = {
        str(name): as_labels(column, "groups" if name == "group" else str(name), len(sample))
        for name, column in labels.items()
    }
    grouping = grouping_of(factors, as_tuples=as_tuples)
    with threads(parallel):
        return fit_each(
            sample, grouping, method, tol, max_iter=max_iter, start=start, n_starts=n_starts
        )


def _column_names(groups: Any) -> list[str]:
    names = [groups] if isinstance(groups, str) else groups
    if not (isinstance(names, list | tuple) and all(isinstance(name, str) for name in names)):
        raise TypeError(
            "with a frame, groups must be the name of a column or a list of names; "
            "with a label for each row, pass a Sample"
        )
    return list(dict.fromkeys(names))


def fit_each(
    sample: Sample, grouping: Grouping, method: Any, tol: float, **options: Any
) -> GroupFits:
    """Fit small groups in batches where the options allow it, and every other group by itself."""
    check_options(name_of(method), tol, *map(options.get, ("max_iter", "start", "n_starts")))
    members = Members.of(grouping.codes, len(grouping.labels))
    if sample._weights is not None:
        members = members.only(sample._weights > 0)
    parts, cautions = Parts(sample, members, {}, {}, {}), Cautions(grouping.labels)
    if method == "auto" and all(option is None for option in options.values()):
        for batch in batches(sample, members, grouping.codes, tol):
            _keep(batch, parts, cautions)
    alone = [group for group in range(len(grouping.labels)) if group not in parts.batched]
    fitter = partial(fit, method=method, tol=tol, **options)
    attempted(partial(_fit_alone, fitter, parts), alone, parts, cautions)
    cautions.issue()
    return GroupFits(grouping, parts)


def _keep(batch: Batch, parts: Parts, cautions: Cautions) -> None:
    settled, groups = np.flatnonzero(batch.settled).tolist(), batch.groups.tolist()
    parts.batched.update((groups[place], (batch, place)) for place in settled)
    broken = batch.groups[batch.settled & batch.broken].tolist()
    for group in broken[:1]:
        with cautions.of(group):
            warn_if_doubtful(parts.estimate(group)._curve)
    for group in broken[1:]:
        cautions.add(group, "", NotAttainedWarning)


def _fit_alone(fitter: Callable[[Sample], Estimate], parts: Parts, group: int) -> Estimate:
    rows = parts.members.of_group(group)
    if not len(rows):
        raise DataError("all its weights are zero")
    try:
        return fitter(parts.sample.take(rows))
    except DataError as error:
        among_all = DataError(error.cause, rows[error.rows], error.advice)
        raise (parts.sample._located(among_all) if len(error.rows) else among_all) from None
