"""What asv tracks of each hot pass on a million rows, and of the threads on ten million."""

from statistics import median

from benchmarks.comparisons import threads
from benchmarks.passes import NAMES, passes


class Pass:
    params = (NAMES,)
    param_names = ("pass",)
    timeout = 600

    def setup(self, name):
        self.call = passes(10**6)[name]
        self.call()

    def time_pass(self, name):
        self.call()

    def peakmem_pass(self, name):
        self.call()


class Threads:
    timeout = 900
    unit = "serial / threaded"

    def setup_cache(self):
        return [
            serial / threaded for serial, threaded in threads.measure("inspection", 10**7).values()
        ]

    def track_least_gain(self, gains):
        return min(gains)

    def track_median_gain(self, gains):
        return median(gains)
