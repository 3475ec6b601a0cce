"""The time and memory of `regress`, from raw arrays to standard errors."""

import numpy as np

from benchmarks.comparisons.regression_speed import fitter, peak_bytes, regression
from benchmarks.field import WATCHES, with_covariates

N_ROWS = 1_000_000


class Regression:
    params = list(WATCHES), ["ph", "po", "aft"]
    param_names = "watch", "model"
    timeout = 600

    def setup(self, watch, model):
        self.fit = fitter(N_ROWS, watch, model)
        self.fit()

    def time_regress(self, watch, model):
        self.fit()

    def track_bytes_a_row(self, watch, model):
        return peak_bytes(self.fit) / N_ROWS

    track_bytes_a_row.unit = "bytes"


class FiftyCovariates:
    params = (["ph", "efron", "aft"],)
    param_names = ("model",)

    def setup(self, model):
        self.cohort, design = with_covariates(N_ROWS // 10, 0, "right_censored")
        self.design = np.hstack([design, np.random.default_rng(1).normal(size=(len(design), 45))])
        self.time_regress(model)

    def time_regress(self, model):
        regression(self.cohort, self.design, model)
