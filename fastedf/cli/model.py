"""``fastedf model``: fit the usual families, rank them, and give their limits."""

import argparse
from typing import TYPE_CHECKING, Any

from fastedf.cli import common, modelling, pictures
from fastedf.cli.console import Console
from fastedf.front.fitting import fit
from fastedf.inference.levels import ALTERNATIVES
from fastedf.reports.models import ModelReport, as_long_table, as_report, ranked
from fastedf.sample import Sample

if TYPE_CHECKING:
    from fastedf.parametric import ParametricFit

HELP = "fit the usual parametric models, and give B-lives with limits"
USAGE = "(FILE | --example NAME)"
EXAMPLES = """\
  fastedf model --example turbine_cracks
  fastedf model pumps.csv --dist weibull --quantiles 0.01 0.1 --at 5000 --plot paper.png
  fastedf model pumps.csv --known c=2 --alternative greater --confidence-level 0.9
"""
# The usual families, each of which has a probability paper.
PAPERS = ["weibull", "lognormal", "loglogistic", "exponential", "normal", "sev"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the models").add_argument
    add(
        "--dist",
        nargs="+",
        metavar="NAME",
        help=f"families, by their usual names or those of scipy.stats (default: {' '.join(PAPERS)};"
        " with --known, weibull)",
    )
    modelling.add_known_argument(add)
    add("--by", metavar="COLUMN", help="fit each group of this column by itself")

    add = parser.add_argument_group("what to report").add_argument
    add(
        "--quantiles",
        type=common.probability,
        nargs="+",
        default=[0.1, 0.5],
        metavar="P",
        help="the times by which these fractions fail (default: 0.1 0.5, the B10 and B50 lives)",
    )
    add(
        "--at", type=common.number, nargs="+", metavar="TIME", help="the reliability at these times"
    )
    add(
        "--limits",
        choices=["likelihood_ratio", "wald", "none"],
        default="likelihood_ratio",
        metavar="METHOD",
        help="likelihood_ratio (the default), wald or none",
    )
    add("--confidence-level", type=common.probability, default=0.95, metavar="P", help="(0.95)")
    add(
        "--alternative",
        choices=ALTERNATIVES,
        default="two-sided",
        help="greater gives only lower limits, and less only upper ones (default: two-sided)",
    )
    add("--plot", metavar="PATH", help="draw the best model on probability paper, in this file")
    add("--paper", choices=PAPERS, help="the paper (default: the best model's own)")
    common.add_shared_arguments(parser)


def run(args: argparse.Namespace, console: Console) -> str:
    if args.paper and args.plot is None:
        raise ValueError("--paper needs a picture: add --plot paper.png")
    figure = pictures.figure_for(args)
    dists = args.dist or (["weibull"] if args.known else PAPERS)
    method = None if args.limits == "none" else args.limits
    samples = common.read_groups(args, console)
    pictures.check_groups(args, len(samples))

    reports: dict[str | None, list[ModelReport]] = {}
    best = {}
    for group, sample in samples.items():
        fits = ranked(modelling.fit_each(sample, dists, args.known, console, group))
        best[group], reports[group] = next(iter(fits.values())), []
        for dist, model in fits.items():
            with modelling.step(console, f"finding the limits of {dist}", group, dist):
                limits = method and (args.confidence_level, method, args.alternative)
                reports[group].append(ModelReport.of(dist, model, args.quantiles, args.at, limits))
    if figure is not None:
        with modelling.step(console, "drawing", None):
            _draw(figure, samples, best, args)

    if args.format == "csv":
        return common.as_csv({name: as_long_table(part) for name, part in reports.items()}, args.by)
    if args.format == "json":
        shared = {"limits": method, "confidence_level": args.confidence_level}
        shared |= {"alternative": args.alternative, "unit": next(iter(samples.values())).unit}
        documents = {
            name: shared
            | common.provenance(samples[name])
            | {"models": [report._asdict() for report in part]}
            for name, part in reports.items()
        }
        return common.as_json(documents, args.by)
    texts = {name: as_report(samples[name], part, limits) for name, part in reports.items()}
    return common.as_sections(texts, args.by)


def _draw(
    figure: Any,
    samples: dict[str | None, Sample],
    best: "dict[str | None, ParametricFit]",
    args: argparse.Namespace,
) -> None:
    from fastedf.plot.papers import paper, paper_of

    estimates: Any = {name: fit(sample) for name, sample in samples.items()}
    paper(
        estimates.get(None, estimates),
        args.paper or paper_of(next(iter(best.values()))),
        ax=figure.subplots(),
        model=best.get(None, best),
        limits=False,
        model_limits=args.limits != "none" and args.limits,
        confidence_level=args.confidence_level,
    )
    figure.savefig(args.plot, dpi=150)
