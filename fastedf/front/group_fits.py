"""`GroupFits`, the result of `fit_groups`."""

from __future__ import annotations

import html
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fastedf.curve.batch import Batch, Members
from fastedf.curve.cautions import warn_if_doubtful
from fastedf.errors import DataError, FastEDFWarning
from fastedf.front.estimate import Estimate
from fastedf.front.grouping import Cautions, Grouping
from fastedf.reports import groups as report
from fastedf.reports.groups import label_text
from fastedf.reports.words import counted
from fastedf.sample import Sample
from fastedf.table import Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The table's limits are found for this many groups at a time, which bounds their memory.
GROUPS_AT_ONCE = 128


class Parts(NamedTuple):
    """By each group's number: its estimate, or its place in a batch, or why it has neither."""

    sample: Sample
    members: Members
    estimates: dict[int, Estimate]
    batched: dict[int, tuple[Batch, int]]
    errors: dict[int, DataError]

    def estimate(self, group: int) -> Estimate:
        """A group of a batch is wrapped on first use, which would cost as much as its fit."""
        if group not in self.estimates:
            batch, place = self.batched[group]
            rows = self.sample.take(self.members.of_group(group))
            self.estimates.setdefault(group, Estimate(batch.curve(place, rows)))
        return self.estimates[group]

    def status(self, group: int) -> str:
        if group in self.errors:
            return "not_fitted"
        if group in self.batched:
            batch, place = self.batched[group]
            return "not_attained" if batch.broken[place] else "unique"
        estimate = self.estimates[group]
        return estimate.status if estimate.converged else "not_converged"


def attempted(
    make: Callable[[int], Estimate], groups: Iterable[int], parts: Parts, cautions: Cautions
) -> None:
    """Make each group's estimate. A refusal stops nothing, unless no group at all is left."""
    for group in groups:
        try:
            with cautions.of(group):
                parts.estimates[group] = make(group)
        except DataError as error:
            parts.errors[group] = error.with_traceback(None)
            cautions.add(group, f"It is left out: {error}", FastEDFWarning, error.cause)
    if not (parts.estimates or parts.batched):
        raise next(reversed(parts.errors.values()))


class GroupFits(Mapping[Any, Estimate]):
    """A read-only mapping from each group's label to its `Estimate`, in the labels' order.

    `fit_groups` makes one. It pickles.
    """

    def __init__(self, grouping: Grouping, parts: Parts) -> None:
        self._grouping, self._parts = grouping, parts

    @cached_property
    def _numbers(self) -> dict[Hashable, int]:
        labels, errors = self._grouping.labels, self._parts.errors
        return {label: group for group, label in enumerate(labels) if group not in errors}

    def __getitem__(self, label: Any) -> Estimate:
        if label not in self._numbers and label in self.errors:
            raise KeyError(f"group {label_text(label)} is not fitted: {self.errors[label]}")
        return self._parts.estimate(self._numbers[label])

    def __contains__(self, label: object) -> bool:
        return label in self._numbers

    def __iter__(self) -> Iterator[Any]:
        return iter(self._numbers)

    def __len__(self) -> int:
        return len(self._grouping.labels) - len(self._parts.errors)

    @property
    def errors(self) -> Mapping[Any, DataError]:
        """Why each group that is left out could not be fitted, by its label."""
        labels, errors = self._grouping.labels, self._parts.errors
        return MappingProxyType({labels[group]: errors[group] for group in sorted(errors)})

    def conditional(
        self, after: ArrayLike | None = None, until: ArrayLike | None = None
    ) -> GroupFits:
        """Each group's estimate given ``after < X <= until``, which exists even past a break.

        A group with no mass in that range is left out, with a warning.

        >>> import fastedf
        >>> fits = fastedf.fit_groups(fastedf.Sample([1, 3, 2, 4], [1, 3, 2, 4]), list("AABB"))
        >>> [estimate.cdf(3) for estimate in fits.conditional(after=1).values()]
        [1.0, 0.5]
        """
        whole, cautions = self._parts, Cautions(self._grouping.labels)

        def part(group: int) -> Estimate:
            estimate = whole.estimate(group).conditional(after, until)
            if estimate.status != "unique":
                warn_if_doubtful(estimate._curve)
            return estimate

        parts = whole._replace(estimates={}, batched={}, errors=dict(whole.errors))
        attempted(part, self._numbers.values(), parts, cautions)
        cautions.issue()
        return type(self)(self._grouping, parts)

    def table(
        self,
        at: ArrayLike | None = None,
        quantiles: ArrayLike | None = (0.1, 0.5),
        *,
        limits: str | None = "auto",
        confidence_level: float = 0.95,
        alternative: str = "two-sided",
    ) -> Table:
        """A row for each group, to compare them.

        Parameters
        ----------
        at : array_like, optional
            Times at which to give the fraction failed. The column for 12 is ``cdf_12``.
        quantiles : array_like or None
            The probabilities whose times are given. The column for 0.1 is ``B10``.
        limits : str or None
            A method of `Estimate.confidence_interval`. Each figure is followed by its limits, in
            columns such as ``B10_low`` and ``B10_high``.
        confidence_level : float
        alternative : {"two-sided", "less", "greater"}
            It speaks of the fraction failed: "less" gives its high limit, and low limits for lives.

        Returns
        -------
        Table
            The labels, ``units``, ``failures``, ``status``, and then the figures. The status is
            that of the estimate, or "not_converged" or "not_fitted". A figure that lies beyond a
            group's data is NaN, and still has limits.

        Examples
        --------
        >>> import fastedf
        >>> sample = fastedf.Sample.from_events([5, 9, 9], [1, 0, 0], weights=[2, 98, 50])
        >>> fastedf.fit_groups(sample, ["A", "A", "B"]).table(at=8, quantiles=None)
        group  units  failures  status  cdf_8   cdf_8_low  cdf_8_high
            A    100         2  unique   0.02  0.00243134   0.0703839
            B     50         0  unique      0           0   0.0711217
        """
        grouping, parts = self._grouping, self._parts
        asked = report.Asked.checked(
            parts.sample, at, quantiles, limits, confidence_level, alternative
        )
        figures = np.full((len(grouping.labels), len(asked.names)), np.nan)
        cautions = Cautions(grouping.labels)
        fitted = list(self._numbers.values()) if asked.names else []
        for first in range(0, len(fitted), GROUPS_AT_ONCE):
            some = {group: parts.estimate(group) for group in fitted[first:][:GROUPS_AT_ONCE]}
            for group, row in asked.figures(some, cautions.of).items():
                figures[group] = row
        cautions.issue()
        status = list(map(parts.status, range(len(grouping.labels))))
        columns = report.counts(parts.sample, grouping.codes) | {"status": np.array(status)}
        columns |= dict(zip(asked.names, figures.T, strict=True))
        return Table(report.named_apart(grouping.columns, columns) | columns)

    def plot(self, ax: Axes | None = None, **options: Any) -> Axes:
        """Draw the curves, and return the axes. The options are those of `fastedf.plot.groups`.

        >>> import fastedf
        >>> fits = fastedf.fit_groups(fastedf.Sample([1, 3, 2, 4], [1, 3, 2, 4]), list("AABB"))
        >>> ax = fits.plot(function="sf")
        """
        from fastedf.plot import groups

        return groups(self, ax=ax, **options)

    def _heading(self) -> str:
        text = f"{counted(len(self), 'group')} from {counted(len(self._parts.sample), 'row')}"
        left_out = len(self._parts.errors)
        return text + f", and {left_out:,} not fitted" * (left_out > 0)

    def __repr__(self) -> str:
        # Without figures, since merely looking at the result must cost little.
        return f"<GroupFits: {self._heading()}>\n{self.table(quantiles=None)}"

    def _repr_html_(self) -> str:
        return f"<p>{html.escape(self._heading())}</p>{self.table(quantiles=None)._repr_html_()}"
