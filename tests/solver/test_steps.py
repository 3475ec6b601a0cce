"""The parts of a step and of a split, against hand calculations and dense masks."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fastedf.reduction import Incidence, Ranges
from fastedf.solver.blocks import Blocks, _places_in_blocks
from fastedf.solver.newton import _keep_terms_filled
from fastedf.solver.problem import Problem


def test_a_step_is_cut_back_only_in_the_row_that_it_would_empty():
    """By hand: the first row would keep nothing, and the second keeps mass in its last cell."""
    rows = Ranges(np.array([[0, 2], [2, 4]], np.int32))
    objective = Problem(Blocks.whole(Incidence(4, rows, None, None)), hazard=False).objective
    step = np.array([-0.25, -0.25, -0.25, 0.75])
    _keep_terms_filled(objective, np.full(4, 0.25), step)
    assert_allclose(step, [-0.2, -0.2, -0.25, 0.75])


@pytest.mark.parametrize("seed", range(5))
def test_a_range_keeps_the_cells_of_its_own_block(seed):
    """Against a dense mask, with the blocks' cells shuffled among each other."""
    rng = np.random.default_rng(seed)
    cell_block, block = rng.integers(4, size=30), rng.integers(4, size=200)
    bounds = (np.sort(rng.integers(30, size=(200, 2))) + np.array([0, 1])).astype(np.int32)
    order = np.argsort(cell_block, kind="stable")
    places, cells = _places_in_blocks(bounds, block, cell_block, order), np.arange(30)
    kept = (
        (bounds[:, :1] <= order) & (order < bounds[:, 1:]) & (cell_block[order] == block[:, None])
    )
    assert_array_equal((places[:, :1] <= cells) & (cells < places[:, 1:]), kept)
