"""Numbering labels. NumPy's `unique` is the peer."""

import numpy as np
import pytest

from fastedf import DataError
from fastedf.sample.numbering import as_labels


@pytest.mark.parametrize("n_labels", [3, 50, 5000])
def test_text_is_numbered_in_order(n_labels):
    labels = np.random.default_rng(0).integers(n_labels, size=20_000).astype(str)
    names, codes = np.unique(labels, return_inverse=True)
    found = as_labels(labels, "groups", len(labels))
    assert found.names == names.tolist()
    assert (found.codes == codes).all()


def test_missing_labels_are_refused_or_come_last():
    labels = ["b", None, " ", "a", float("nan")]
    with pytest.raises(DataError, match="missing label in 2 rows: 1, 4"):
        as_labels(labels, "modes", 5)
    found = as_labels(labels, "modes", 5, missing=True)
    assert (found.names, found.codes.tolist()) == (["a", "b"], [1, 2, 2, 0, 2])
