"""What asv tracks of whole fits: time, sorts, rounds, memory, threads, peers and start-up."""

from benchmarks.comparisons import memory, speed, startup
from benchmarks.comparisons.peer_fits import PEERS, is_installed
from benchmarks.comparisons.peers import compare
from benchmarks.timing import COHORTS, NAMES, answerer, best_times, fitter, sorter
from benchmarks.workloads import WORKLOADS


def unit(name):
    def with_unit(benchmark):
        benchmark.unit = name
        return benchmark

    return with_unit


class Fit:
    params = NAMES, [10**3, 10**4, 10**5, 10**6, 10**7]
    param_names = "workload", "rows"
    timeout = 900

    def setup(self, workload, rows):
        self.fit = fitter(workload, rows)
        self.rounds = self.fit().n_iter

    def time_fit(self, workload, rows):
        self.fit()

    def peakmem_fit(self, workload, rows):
        self.fit()

    @unit("rounds")
    def track_rounds(self, workload, rows):
        return self.rounds

    @unit("sorts")
    def track_sorts(self, workload, rows):
        sort, fit = best_times(sorter(rows), self.fit, repeats=2)
        return fit / sort


class WholeAnswer:
    params = (NAMES,)
    param_names = ("workload",)
    timeout = 900

    @unit("sorts")
    def track_sorts(self, workload):
        sort, answer = best_times(sorter(10**6), answerer(fitter(workload, 10**6)), repeats=2)
        return answer / sort


class Large:
    params = (list(COHORTS),)
    param_names = ("workload",)
    timeout = 1800

    @unit("bytes a row")
    def track_memory_above_input(self, workload):
        return memory.measure(workload, 10**7)[0]

    @unit("serial / threaded")
    def track_gain_from_threads(self, workload):
        times = speed.measure(workload, 10**7)
        return times.serial / times.threaded

    @unit("default / best")
    def track_automatic_threads(self, workload):
        runs = (speed.measure(workload, rows) for rows in (30_000, 100_000, 10**6))
        return max(times.default / min(times.serial, times.threaded) for times in runs)


class Peers:
    params = list(WORKLOADS), [10**3, 10**6]
    param_names = "workload", "rows"
    timeout = 1800

    @unit("fastest peer / fastedf")
    def track_lead(self, workload, rows):
        installed = [peer for peer in PEERS if is_installed(peer)]
        ours, *theirs = (run.seconds for run in compare(workload, [rows], installed, limit=60))
        return min(theirs, default=float("nan")) / ours


class StartUp:
    timeout = 600

    def setup_cache(self):
        return startup.measure()

    @unit("Numba start-ups")
    def track_warm(self, figures):
        return figures[1]

    @unit("Numba start-ups")
    def track_first_fit(self, figures):
        return figures[2]
