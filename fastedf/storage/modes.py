"""The fields of saved failure modes. docs/failure-modes.md describes the format."""

import numpy as np

from fastedf.curve import Certificate, Support
from fastedf.modes.curves import ModeCells, ModeCurves
from fastedf.modes.rows import ModeRows
from fastedf.storage import curves as single
from fastedf.storage.document import Fields, require, same_length
from fastedf.storage.labels import label_from, label_text

MODES = single.CURVE | {
    "cells": single.CURVE["cells"] | {"mode": [int], "loose": [int]},  # type: ignore[operator]
    "modes": [str],
    "row_modes": [int],
}


def modes_fields(curves: ModeCurves) -> Fields:
    support, mode, loose, _ = curves.whole
    by_cell = {"mode": mode, "loose": loose.astype(int)}
    return {
        "certificate": curves.certificate._asdict(),
        "given": dict(zip(("after", "until"), curves.given, strict=True)),
        "cells": single.set_fields(support.cells) | support._asdict() | by_cell,
        "undetermined": dict(zip(("left", "right"), support.undetermined.T, strict=True)),
        "sample": single.sample_fields(curves.sample),
        "modes": np.array([label_text(name) for name in curves.rows.names], object),
        "row_modes": curves.rows.codes,
    }


def modes_from(fields: Fields) -> ModeCurves:
    """The kernels do not check bounds, so all that they rely on is checked here."""
    sample, codes = single.sample_from(fields["sample"]), fields["row_modes"]
    names, given = [label_from(text) for text in fields["modes"]], tuple(fields["given"].values())
    require(given[0] < given[1], "given.after is not below given.until")
    require(len(codes) == len(sample), "row_modes does not have one mode a row")
    require(
        max(codes.max(), fields["cells"]["mode"].max(initial=0)) <= len(names), "a mode has no name"
    )
    rows = ModeRows.checked(sample, names, codes)
    cells = _cells(fields["cells"], fields["undetermined"])
    return ModeCurves(rows, cells, Certificate(**fields["certificate"]), given)


def _cells(fields: Fields, undetermined: Fields) -> ModeCells:
    sets = single.sets_from(fields, "cells")
    log_mass, block, level, mode, loose = (
        fields[name] for name in ("log_mass", "block", "level", "mode", "loose")
    )
    same_length("cells", sets.offsets[1:], sets.ends, log_mass, block, level, mode, loose)
    same_length("undetermined", *undetermined.values())
    for code in np.unique(mode):
        cuts = sets.cuts[mode == code]
        require((cuts[:-1, 1] <= cuts[1:, 0]).all(), "a mode's cells are not in order")
    whole = level.max() < len(level) and np.allclose(np.bincount(level, np.exp(log_mass)), 1)
    require(whole, "the masses do not sum to 1")
    stretches = np.column_stack(list(undetermined.values()))
    support = Support(sets.ends, sets.after, log_mass, block, level, stretches)
    return ModeCells.of(support, mode, loose > 0)
