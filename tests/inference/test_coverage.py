"""A seeded slice of benchmarks/studies/coverage.py, in the regimes that are hardest to hold."""

import numpy as np
import pytest

from benchmarks.studies.coverage import EVERY_REGIME, curve_misses

N_SAMPLES = 60
# Limits that are wrong in 2.5% of samples pass with a chance of 99.6%, and at 20% with one of 1.2%.
MOST_MISSES = 5

pytestmark = pytest.mark.filterwarnings("ignore::fastedf.FastEDFWarning")


def most_misses(name, method):
    regime = EVERY_REGIME[name]
    return np.sum([curve_misses(regime, seed, method=method) for seed in range(N_SAMPLES)], 0).max()


@pytest.mark.parametrize(
    "name", ["young_fleet", "late_records", "few_early_entrants", "exact_then_audited", "windows"]
)
def test_the_default_limits_hold(name):
    assert most_misses(name, "auto") <= MOST_MISSES


@pytest.mark.parametrize("name", ["young_fleet", "exact_then_audited"])
def test_limits_from_the_variance_alone_do_not(name):
    assert most_misses(name, "binomial") > MOST_MISSES
