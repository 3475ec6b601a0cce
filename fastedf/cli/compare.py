"""``fastedf compare``: a rank test between groups."""

import argparse

import numpy as np

from fastedf.cli import common
from fastedf.cli.console import Console
from fastedf.table import Table

HELP = "test whether groups share one distribution"
USAGE = "FILE --by COLUMN"
EXAMPLES = """\
  fastedf compare pumps.csv --by plant
  fastedf compare pumps.csv --by plant --method monte_carlo --seed 1
  fastedf compare cells.csv --by voltage --trend --strata batch
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the test").add_argument
    add("--by", metavar="COLUMN", required=True, help="the column of the groups' labels")
    add(
        "--scores",
        choices=["logrank", "sun", "wilcoxon"],
        default="logrank",
        help="wilcoxon weighs early differences more (default: logrank)",
    )
    add(
        "--method",
        choices=["auto", "score", "asymptotic", "exact", "monte_carlo", "classical"],
        default="auto",
        help="auto is asymptotic where that is sound, and else score, which allows unequal "
        "censoring and truncation; asymptotic, exact and monte_carlo permute the labels, which "
        "does not; classical is the usual test for right-censored data (default: auto)",
    )
    add(
        "--alternative",
        choices=["two-sided", "less", "greater"],
        default="two-sided",
        help="greater: the first group listed, or the higher doses, fail sooner",
    )
    add("--trend", action="store_true", help="test for a trend in the labels, which are doses")
    add("--strata", metavar="COLUMN", help="compare only within each level of this column")
    add("--n-resamples", type=int, default=9999, metavar="N", help="for monte_carlo (9999)")
    add("--seed", type=int, default=0, metavar="N", help="for monte_carlo (0)")
    common.add_shared_arguments(parser)


def run(args: argparse.Namespace, console: Console) -> str:
    from fastedf.ranks import rank_test

    if args.seed < 0:
        raise ValueError(f"--seed must be 0 or more, not {args.seed}")
    sample, labels = common.read(args, console, args.by, args.strata)
    groups = labels[args.by]
    trend = args.trend and {name: _dose(name) for name in np.unique(groups).tolist()}
    with console.step("testing"):
        test = rank_test(
            sample,
            groups,
            scores=args.scores,
            method=args.method,
            alternative=args.alternative,
            trend=trend,
            strata=labels.get(args.strata),
            n_resamples=args.n_resamples,
            rng=args.seed,
        )
    verdict: dict[str, object] = {"statistic": test.statistic, "df": test.df, "pvalue": test.pvalue}
    if args.format == "json":
        options = {name: getattr(args, name) for name in ("by", "scores", "method", "alternative")}
        options["method"] = test.method
        return common.as_json({None: verdict | options | {"groups": test.table}}, None)
    if args.format == "csv":
        verdict["method"] = test.method
        repeated = {name: np.full(len(test.table), value) for name, value in verdict.items()}
        table = Table({name: test.table[name] for name in test.table} | repeated)
        return common.as_csv({None: table}, None)
    kind = "Z" if args.trend or len(test.table) == 2 else f"Chi-square ({test.df} df)"
    return (
        f"{'Trend' if args.trend else 'Rank'} test with {args.scores} scores "
        f"({test.method}, {args.alternative})\n"
        f"{kind} = {test.statistic:.4g}, p = {test.pvalue:.4g}\n\n{test.table._aligned(None)}\n\n"
        f"{test._footnote}"
    )


def _dose(label: str) -> float:
    try:
        return common.number(label)
    except argparse.ArgumentTypeError as error:
        raise ValueError(f"--trend takes the labels as doses, and {error}") from None
