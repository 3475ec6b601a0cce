"""``fastedf compile``: compile every kernel now, as when a container image is built."""

import argparse
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from fastedf.cli.console import Console
from fastedf.errors import gathering
from fastedf.front.fitting import fit
from fastedf.sample import Sample

HELP = "compile every kernel ahead of its first use"
USAGE = ""
EXAMPLES = """\
  fastedf compile
  NUMBA_CPU_NAME=generic fastedf compile    (for an image that runs on other processors)
"""
DONE = "Every kernel is compiled and cached."
# Enough for the sort, the working set and the knots, none of which a tiny sample needs.
ROWS = 3000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(format="table")


def run(args: argparse.Namespace, console: Console) -> str:
    for name, job in _jobs():
        with console.step(name), gathering():
            job()
    return DONE


def _whole_answer(sample: Sample) -> None:
    fit(sample, n_starts=1).summary(at=[10.0])


def _jobs() -> Iterator[tuple[str, Callable[[], object]]]:
    """Between them, these call every kernel."""
    from fastedf.front.groups import fit_groups
    from fastedf.front.modes import fit_modes
    from fastedf.front.regression import regress
    from fastedf.parametric import fit_parametric
    from fastedf.ranks import rank_test

    rng = np.random.default_rng(0)
    x, limit, phase = rng.uniform(1, 100, (3, ROWS))
    failed, group = x < limit, rng.integers(2, size=ROWS)
    timed = Sample.from_events(np.minimum(x, limit), failed)
    inspected = Sample(x - phase / 100, x + limit / 10)
    classes = np.floor(x / 25)[:, None, None] + [[0, 1], [2, 3]]
    samples = {
        "exact values": timed,
        "current status": Sample(np.where(failed, 0, limit), np.where(failed, limit, np.inf)),
        "intervals": inspected,
        "late entry": Sample(inspected.left, inspected.right, trunc_left=x - 2),
        "windows": Sample(x, x, trunc_left=x - phase / 51, trunc_right=x + 2 - phase / 51),
        "unions": Sample.from_sets(classes, np.add(classes, [[-1, 0], [0, 1]])),
        "unions of many times": Sample.from_sets(x[:300, None, None] + [[0, 1], [2, 3]]),
    }
    for name, sample in samples.items():
        yield name, partial(_whole_answer, sample)
    yield "conditions", lambda: fit(inspected).conditional(20, 80).se(50)
    yield "other methods", lambda: fit(inspected.take(np.arange(30)), method="newton")
    yield "groups", lambda: fit_groups(inspected, np.arange(ROWS).astype("U2")).table()
    yield (
        "rank tests",
        lambda: [rank_test(timed, group, method=each) for each in ("auto", "classical")],
    )
    yield "models", lambda: fit_parametric(inspected.take(np.tile(np.arange(ROWS), 40)), "weibull")
    yield "modes", lambda: fit_modes(inspected, group).table()
    yield (
        "regression",
        lambda: [regress(inspected, phase[:, None], model) for model in ("ph", "po")],
    )
    yield "ties", lambda: regress(timed, phase[:, None], ties="efron")
