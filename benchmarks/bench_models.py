"""Parametric fits, their limits and forecasts on a million rows."""

import fastedf
from benchmarks.comparisons.parametric_speed import COHORTS, all_limits, year_ahead

N_ROWS = 1_000_000


class Models:
    params = (
        ["right_censored", "inspection", "late_entry", "windowed_inspection", "fleet"],
        ["weibull", "lognormal", "loglogistic"],
    )
    param_names = "workload", "family"
    # A fit keeps what its limits have worked out, so `setup` runs before each call.
    number, warmup_time, timeout = 1, 0, 300

    def setup(self, workload, family):
        self.sample = fastedf.Sample(**COHORTS[workload](N_ROWS, 0)._asdict())
        self.model = fastedf.fit_parametric(self.sample, family)

    def time_fit(self, workload, family):
        fastedf.fit_parametric(self.sample, family)

    def time_limits(self, workload, family):
        all_limits(self.model)

    def time_forecast(self, workload, family):
        year_ahead(self.model)
