"""Time fastedf beside every installed peer, with the log-likelihood of each one's curve.

python -m benchmarks.comparisons.peers [--rows N ...] [--workloads NAME ...]
    [--limit SECONDS] [--plot FILE]

A peer runs in a process of its own, and is not tried on more rows once it has failed or run out
of time or memory.
"""

import argparse
import multiprocessing
import subprocess
import warnings
from collections.abc import Iterator
from multiprocessing.connection import Connection
from typing import NamedTuple

import fastedf
from benchmarks.comparisons.peer_fits import PEERS, Curve, is_installed
from benchmarks.timing import best_times, fitter
from benchmarks.workloads import WORKLOADS

MAX_BYTES = 16 << 30


class Run(NamedTuple):
    workload: str
    n: int
    program: str
    seconds: float
    loglik: float


def _work(peer: str, workload: str, n: int, limit: float, answer: Connection) -> None:
    warnings.simplefilter("ignore")
    try:
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (MAX_BYTES, MAX_BYTES))
    except (ImportError, ValueError):  # not every system can limit memory
        pass
    try:
        answer.send(PEERS[peer].fit(WORKLOADS[workload](n, 0), limit))
    except subprocess.TimeoutExpired:
        answer.send(f"over {limit:g} s")
    except Exception as error:
        answer.send(f"failed: {type(error).__name__}")


def run_peer(peer: str, workload: str, n: int, limit: float) -> Curve | str:
    """The peer's curve, or why there is none."""
    context = multiprocessing.get_context("spawn")
    receiver, sender = context.Pipe(False)
    worker = context.Process(target=_work, args=(peer, workload, n, limit, sender))
    worker.start()
    sender.close()
    try:
        # The margin lets a worker start, and stop its own R process first.
        return receiver.recv() if receiver.poll(limit + 10) else f"over {limit:g} s"
    except EOFError:
        return "failed: its process ended"
    finally:
        worker.kill()
        worker.join()


def compare(workload: str, sizes: list[int], peers: list[str], limit: float) -> Iterator[Run]:
    remaining = [peer for peer in peers if workload in PEERS[peer].workloads]
    for n in sizes:
        fit = fitter(workload, n)
        estimate, (ours,) = fit(), best_times(fit, repeats=10)
        yield Run(workload, n, "fastedf", ours, estimate.loglik)
        print(f"{workload:20}{n:>10,} {'fastedf':12}{ours:10.5f} s {estimate.loglik:27.6f}")
        for peer in list(remaining):
            outcome = run_peer(peer, workload, n, limit)
            if isinstance(outcome, str):
                remaining.remove(peer)
            else:
                seconds, points, mass = outcome
                loglik = fastedf.check_kkt(estimate.sample, points, mass).loglik
                yield Run(workload, n, peer, seconds, loglik)
                outcome = f"{seconds:10.5f} s {seconds / ours:8.1f} x {loglik:16.6f}"
                outcome += f" {loglik - estimate.loglik:+9.1e}"
            print(f"{'':31}{peer:12}{outcome}", flush=True)


def plot(runs: list[Run], path: str) -> None:
    from matplotlib.figure import Figure

    workloads = list(dict.fromkeys(run.workload for run in runs))
    figure = Figure(figsize=(9, 2.5 * -(-len(workloads) // 3) + 0.5), layout="constrained")
    panels = figure.subplots(-(-len(workloads) // 3), 3, sharex=True, sharey=True, squeeze=False)
    lines = {}
    for workload, axes in zip(workloads, panels.flat, strict=False):
        for i, program in enumerate(["fastedf", *PEERS]):
            if own := [
                (r.n, r.seconds) for r in runs if (r.workload, r.program) == (workload, program)
            ]:
                style = {"color": f"C{i}", "marker": "osD^v<>"[i], "linewidth": 1 if i else 2.5}
                (lines[program],) = axes.loglog(*zip(*own, strict=True), markersize=4, **style)
        axes.set_title(workload, fontsize=10)
        axes.grid(alpha=0.3)
    figure.supxlabel("rows")
    figure.supylabel("seconds")
    figure.legend(lines.values(), lines, loc="outside upper center", ncols=len(lines))
    figure.savefig(path, dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, nargs="+", default=[10**3, 10**4, 10**5, 10**6])
    parser.add_argument("--workloads", nargs="+", choices=WORKLOADS, default=list(WORKLOADS))
    parser.add_argument("--peers", nargs="+", choices=PEERS, default=list(PEERS))
    parser.add_argument("--limit", type=float, default=60, help="seconds allowed to a peer")
    parser.add_argument("--plot", help="a file for the picture of time against rows")
    args = parser.parse_args()
    peers = [peer for peer in args.peers if is_installed(peer)]
    print(
        "Not installed, so skipped:", ", ".join(p for p in args.peers if p not in peers) or "none"
    )
    print("Columns: seconds, times fastedf's, log-likelihood, and its distance from fastedf's")
    runs = [run for name in args.workloads for run in compare(name, args.rows, peers, args.limit)]
    if args.plot:
        plot(runs, args.plot)


if __name__ == "__main__":
    main()
