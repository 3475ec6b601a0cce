"""A sheet that is a warranty chart: units shipped, with the periods of returns to their right."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from fastedf.errors import DataError
from fastedf.sample import names, warranty
from fastedf.sample.assembly import Assembled
from fastedf.sample.columns import as_numbers, distinct
from fastedf.sample.preview import Preview
from fastedf.sample.tables import Provenance, Request


class Chart:
    """The counterpart of `Plan`, in which every period is a role."""

    def __init__(self, preview: Preview, request: Request, shipped: str) -> None:
        header = self.header = preview.names
        first = names.position(header, shipped)
        self.labels = {name: names.position(header, name) for name in request.labels}
        wanted = request.covariates
        if wanted is True:  # the column that names each period of shipment is no covariate
            wanted = [
                name
                for name in header[:first]
                if name and len(preview.distinct(header.index(name))) < len(preview.codes(first))
            ]
        self.covariates = {name: names.position(header, name) for name in wanted or ()}
        beside = self.labels | self.covariates
        for name, at in beside.items():
            if at >= first and preview.numbers(at) is not None:
                raise DataError(
                    f"{name!r} does not apply to a warranty chart, since it counts units"
                )
        periods = [
            at
            for at in range(first + 1, len(header))
            if at not in beside.values()
            and not re.search(r"\b(total|sum)", header[at], re.IGNORECASE)
        ]
        if not periods:
            raise DataError("there are no columns of returns to the right of the units shipped")
        self.chosen = {"shipped": first} | {f"period {at}": at for at in periods}

    def provenance(self, *_: Any) -> Provenance:
        used = {*self.chosen.values(), *self.labels.values(), *self.covariates.values()}
        unused = [name for at, name in enumerate(self.header) if name and at not in used]
        return Provenance((("shipped", self.header[self.chosen["shipped"]]),), tuple(unused))


def assemble(
    columns: Mapping[str, Any], beside: Mapping[str, Any], layout: str | None
) -> Assembled:
    """The chart's rows, apart for each combination of the columns `beside` it."""
    shipped, *periods = columns.values()
    returns = np.column_stack([as_numbers(period, "returns") for period in periods])
    if not beside:
        return Assembled(warranty.keywords(shipped, returns, layout), None, None)
    _, groups = distinct(zip(*(column.astype(str) for column in beside.values()), strict=True))
    keywords, source = warranty.grouped_keywords(shipped, returns, layout, groups)
    return Assembled(keywords, None, source)
