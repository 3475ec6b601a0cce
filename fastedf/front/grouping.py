"""Which rows form each group, and the warnings of all the groups gathered by cause."""

import re
from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastedf.arrays import Longs
from fastedf.errors import FastEDFWarning, gathering, warn
from fastedf.reports.groups import label_text
from fastedf.sample.labels import warn_of_similar
from fastedf.sample.numbering import Labels, as_labels

GROUPS_NAMED = 10


class Grouping(NamedTuple):
    """The groups' `labels` in order, the `columns` that spell them, and each row's group."""

    labels: list[Hashable]
    columns: dict[str, NDArray[Any]]
    codes: Longs


def grouping_of(factors: Mapping[str, Labels], *, as_tuples: bool) -> Grouping:
    """A group for each combination of labels that occurs, and a warning if some look alike."""
    first, *others = factors.values()
    codes, places = first.codes, [np.arange(len(first.names))]
    for factor in others:
        size = len(factor.names)
        pairs = as_labels(codes.astype(np.int64) * size + factor.codes, "groups", len(codes))
        earlier, last = np.divmod(np.array(pairs.names), size)
        codes, places = pairs.codes, [*(place[earlier] for place in places), last]
    columns, parts = {}, []
    for (name, factor), place in zip(factors.items(), places, strict=True):
        warn_of_similar(factor.names, "groups")
        columns[name] = factor.column[place]
        parts.append([factor.names[at] for at in place.tolist()])
    return Grouping(list(zip(*parts, strict=True)) if as_tuples else parts[0], columns, codes)


class Cautions:
    """The groups that drew each kind of warning, and what the first of them was told."""

    def __init__(self, labels: list[Hashable]) -> None:
        self._labels = labels
        self._causes: dict[tuple[type[FastEDFWarning], str], dict[int, str]] = {}

    def add(
        self, group: int, message: str, category: type[FastEDFWarning], cause: str = ""
    ) -> None:
        """An empty message will do for a group that comes after another with its category."""
        if category is FastEDFWarning:  # which has many causes, told apart by their wording
            cause = re.sub(r"[\W\d]|rows?", "", cause or message)
        self._causes.setdefault((category, cause), {}).setdefault(group, message)

    @contextmanager
    def of(self, group: int) -> Iterator[None]:
        """Keep the warnings of work on one group."""
        with gathering() as caught:
            yield
        for category, message in caught:
            self.add(group, message, category)

    def issue(self) -> None:
        for (category, _), messages in self._causes.items():
            groups = sorted(messages)
            example = next(group for group in groups if messages[group])
            text = f"group {label_text(self._labels[example])}: {messages[example]}"
            if len(groups) > 1:
                named = ", ".join(label_text(self._labels[at]) for at in groups[:GROUPS_NAMED])
                more = len(groups) - GROUPS_NAMED
                text = (
                    f"{len(groups):,} of {len(self._labels):,} groups draw this warning: {named}"
                    f"{f' and {more:,} more' * (more > 0)}. For {text}"
                )
            warn(text, category)
