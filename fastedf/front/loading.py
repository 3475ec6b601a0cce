"""`load`: any saved result, by the format that its file names."""

from __future__ import annotations

import os
from functools import partial
from importlib import import_module
from typing import Any

from fastedf.storage import document

# The module of the front that defines each format's `FORMAT`.
FORMATS = {
    "fastedf.estimate": "estimate",
    "fastedf.modes": "modes",
    "fastedf.regression": "regression",
}


def load(path: str | os.PathLike[str]) -> Any:
    """Read the `Estimate`, `ModesResult` or `RegressionResult` whose `save` wrote the file.

    It comes back with its sample and its certificate. Nothing in the file is run.

    Raises
    ------
    DataError
        If the file is not a saved result, is damaged, or has a format newer than this release.

    Examples
    --------
    >>> import fastedf
    >>> fastedf.fit([1, 2, 3, 4]).save("fit.json")
    >>> fastedf.load("fit.json").quantile(0.5)
    2.0
    """
    return document.read(path, {name: partial(_format, home) for name, home in FORMATS.items()})


def _format(module: str) -> document.Format:
    return import_module(f"fastedf.front.{module}").FORMAT
