"""The rows of a regression: their lifetimes, covariates and strata."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastedf.errors import DataError
from fastedf.regression.covariates import Design, Encoding, label_text
from fastedf.sample import Sample
from fastedf.sample.labels import warn_of_similar
from fastedf.sample.numbering import Labels, as_labels


class Data(NamedTuple):
    """Every weight is positive, and the strata's labels are text."""

    sample: Sample
    design: Design
    strata: Labels | None

    @classmethod
    def of(cls, sample: Sample, design: Design, strata: Any) -> "Data":
        """Without the rows of weight zero, which stand for no unit."""
        labels = None if strata is None else as_labels(strata, "strata", len(sample))
        data = cls(sample, design, labels)
        if sample._weights is not None and not sample._weights.all():
            sample, design, labels = data.take(np.flatnonzero(sample._weights))
        if sample.right.min() == np.inf:
            raise DataError("no row has failed, so the covariates have nothing to explain")
        _warn_of_similar(design.encoding)
        if labels is not None:
            warn_of_similar(labels.names, "strata")
            labels = Labels(list(map(label_text, labels.names)), labels.codes)
        return cls(sample, design, labels)

    @property
    def sampled(self) -> bool:
        return self.sample.weight_type == "sampling"

    def in_units(self) -> tuple[Sample, float]:
        """The sample with a typical failure's weight as its unit, which the tolerances expect."""
        if (weights := self.sample._weights) is None:
            return self.sample, 1.0
        unit = float(np.median(weights[self.sample.right < np.inf]))
        return self.sample._reweighted(weights / unit), unit

    def units_in_weight(self) -> float:
        """How many units a weight of 1 is worth: under sampling weights, by Kish's rule."""
        if not self.sampled:
            return 1.0
        shares = self.sample.weights / (largest := self.sample.weights.max())
        return float(shares.sum() / np.square(shares).sum() / largest)

    def take(self, rows: NDArray[np.integer]) -> "Data":
        strata = None
        if self.strata is not None:
            used, codes = np.unique(self.strata.codes[rows], return_inverse=True)
            strata = Labels([self.strata.names[code] for code in used], codes)
        design = self.design._replace(columns=self.design.columns[:, rows])
        return Data(self.sample.take(rows), design, strata)

    def within(self, stratum: int) -> "Data":
        return (
            self if self.strata is None else self.take(np.flatnonzero(self.strata.codes == stratum))
        )


def _warn_of_similar(encoding: Encoding) -> None:
    for name, labels in encoding.levels.items():
        warn_of_similar(labels, f"labels of {name!r}")
