"""Many groups, and the failure rate. `comparisons/groups_speed.py` gives the former in sorts."""

import warnings

import fastedf
from benchmarks.comparisons.groups_speed import labelled
from benchmarks.workloads import WORKLOADS


class ManyGroups:
    params = (["right_censored", "inspection", "late_entry"],)
    param_names = ("workload",)
    timeout = 600

    def setup(self, workload):
        warnings.simplefilter("ignore", fastedf.FastEDFWarning)
        columns, self.labels = labelled(workload)
        self.sample = fastedf.Sample(**columns)
        columns, self.fewer_labels = labelled(workload, 500)
        self.fewer = fastedf.Sample(**columns)

    def time_fit_10000_groups(self, workload):
        fastedf.fit_groups(self.sample, self.labels)

    def peakmem_fit_10000_groups(self, workload):
        fastedf.fit_groups(self.sample, self.labels)

    def time_table_of_500_groups(self, workload):
        fastedf.fit_groups(self.fewer, self.fewer_labels).table(at=10)


class FailureRate:
    """A million rows on the default edges. An estimate keeps its information, so each is new."""

    params = (["right_censored", "inspection", "partly_exact", "late_entry"],)
    param_names = ("workload",)
    number, warmup_time, timeout = 1, 0, 600

    def setup(self, workload):
        warnings.simplefilter("ignore", fastedf.FastEDFWarning)
        fastedf.fit(**WORKLOADS[workload](1000, 0)._asdict()).failure_rate()  # loads the kernels
        self.estimate = fastedf.fit(**WORKLOADS[workload](1_000_000, 0)._asdict())

    def time_failure_rate(self, workload):
        self.estimate.failure_rate()
