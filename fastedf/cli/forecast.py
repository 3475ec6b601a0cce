"""``fastedf forecast``: the failures or returns to expect among the units still running."""

import argparse
from typing import Any, NamedTuple

import numpy as np

from fastedf.arrays import Floats
from fastedf.cli import common, modelling, pictures
from fastedf.cli.console import Console
from fastedf.front.fitting import fit
from fastedf.reports.models import heading, ranked
from fastedf.reports.words import counted
from fastedf.sample import Sample
from fastedf.table import Table, as_text

HELP = "forecast the failures among the units still running"
USAGE = "(FILE | --example NAME)"
EXAMPLES = """\
  fastedf forecast cages.csv --horizon 300
  fastedf forecast chart.csv --shipped shipped --age-limit 24 --plot returns.png
  fastedf forecast chart.csv --shipped shipped --periods 6 --shipments 1000 1200 1200
"""
# A year of months; and where ages are not a few whole periods, about this many round steps.
PERIODS, MOST_WHOLE_AGES = 12, 120
MOST_PERIODS = 1000


class Forecast(NamedTuple):
    model: Any
    title: str
    total: Table
    periods: Table

    def table(self) -> Table:
        each = {f"period_{name}": self.periods[name] for name in ("expected", "low", "high")}
        return Table(dict(self.total) | each)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the forecast").add_argument
    add(
        "--horizon",
        type=common.number,
        nargs="+",
        metavar="TIME",
        help=f"how much longer the units run (default: {PERIODS} periods of a chart, or else round "
        "steps to about half the greatest age)",
    )
    add(
        "--periods",
        type=int,
        metavar="N",
        help="cut one --horizon into N periods; by itself, forecast N units of time",
    )
    add("--age-limit", type=common.number, metavar="AGE", help="the warranty's end")
    add(
        "--shipments",
        type=_shipment,
        nargs="+",
        metavar="UNITS",
        help="new units that start now, one unit of time later, and so on; or TIME=UNITS",
    )
    add("--confidence-level", type=common.probability, default=0.9, metavar="P", help="(0.9)")
    add("--by", metavar="COLUMN", help="forecast each group of this column by itself")
    add("--plot", metavar="PATH", help="draw the forecast in this .png, .svg or .pdf file")

    add = parser.add_argument_group("the model").add_argument
    add("--dist", nargs="+", metavar="NAME", help="the family, or the best by AIC (weibull)")
    modelling.add_known_argument(add)
    add("--nonparametric", action="store_true", help="use the estimate, as far as its data reach")
    common.add_shared_arguments(parser)


def _shipment(text: str) -> tuple[float | None, float]:
    time, equals, units = text.rpartition("=")
    return common.number(time) if equals else None, common.number(units)


def run(args: argparse.Namespace, console: Console) -> str:
    _check(args)
    figure = pictures.figure_for(args, (7, 6.4))
    samples = common.read_groups(args, console)
    horizons = _horizons(args, list(samples.values()))
    results = {
        group: _forecast(sample, horizons, args, console, group)
        for group, sample in samples.items()
    }
    if figure is not None:
        with console.step("drawing"):
            _draw(figure, results[None], args)
    if args.format == "csv":
        return common.as_csv({name: result.table() for name, result in results.items()}, args.by)
    if args.format == "json":
        documents = {name: _document(result, args) for name, result in results.items()}
        return common.as_json(documents, args.by)
    texts = {name: _text(result, args) for name, result in results.items()}
    return f"{common.as_sections(texts, args.by)}\n\n{_key(args, len(horizons))}"


def _check(args: argparse.Namespace) -> None:
    if args.nonparametric and (args.dist or args.known):
        raise ValueError("--nonparametric fits no model, so it takes no --dist or --known")
    if args.by and (args.plot or args.shipments):
        raise ValueError("--plot and --shipments are for one population, and --by makes several")
    if args.periods is not None and not 1 <= args.periods <= MOST_PERIODS:
        raise ValueError(f"--periods must be from 1 to {MOST_PERIODS:,}")
    if args.periods and args.horizon and (len(args.horizon) > 1 or np.isinf(args.horizon[0])):
        raise ValueError("--periods cuts up a single, finite --horizon")
    if len({time is None for time, _ in args.shipments or ()}) > 1:
        raise ValueError("give every one of --shipments as UNITS, or every one as TIME=UNITS")


def _horizons(args: argparse.Namespace, samples: list[Sample]) -> Floats:
    if args.periods:
        steps = np.arange(1.0, args.periods + 1)
        return args.horizon[0] * steps / args.periods if args.horizon else steps
    if args.horizon:
        return np.unique(args.horizon)
    ends = np.concatenate([sample._observed.ends.ravel() for sample in samples])
    ends = ends[np.isfinite(ends)]
    step, oldest = 1.0, np.abs(ends).max(initial=0)
    if oldest > MOST_WHOLE_AGES or (ends % 1).any():
        decade = 10 ** np.floor(np.log10(rough := oldest / 2 / PERIODS))
        step = min(decade * np.array([1, 2, 5, 10]), key=lambda step: abs(np.log(step / rough)))
    return np.array([float(f"{step * count:.6g}") for count in range(1, PERIODS + 1)])


def _forecast(
    sample: Sample, horizons: Floats, args: argparse.Namespace, console: Console, group: str | None
) -> Forecast:
    from fastedf.parametric import forecast
    from fastedf.parametric.names import in_words

    model: Any
    if args.nonparametric:
        with console.step("fitting", group):
            model, title = fit(sample), "The nonparametric estimate"
    else:
        fits = modelling.fit_each(sample, args.dist or ["weibull"], args.known, console, group)
        with console.step("ranking", group):
            model = next(iter(ranked(fits).values()))
        title = in_words(model)
    shipments: dict[float, float] = {}
    for place, (time, units) in enumerate(args.shipments or ()):
        start = place if time is None else time
        shipments[start] = shipments.get(start, 0) + units
    options = {"confidence_level": args.confidence_level, "age_limit": args.age_limit}
    with modelling.step(console, "forecasting", group):
        total = periods = forecast(model, horizons, shipments=shipments, **options)
        if len(horizons) > 1:
            periods = forecast(model, horizons, shipments=shipments, cumulative=False, **options)
    return Forecast(model, title, total, periods)


def _running(sample: Sample, args: argparse.Namespace) -> float:
    within = sample.left < (np.inf if args.age_limit is None else args.age_limit)
    return float(sample.weights[(sample.right == np.inf) & within].sum())


def _document(result: Forecast, args: argparse.Namespace) -> dict[str, Any]:
    model = result.model
    return {
        "model": getattr(model, "name", "nonparametric"),
        "params": getattr(model, "params", {}),
        "status": model.status,
        "unit": model.sample.unit,
        "running": _running(model.sample, args),
        "to_be_shipped": sum(units for _, units in args.shipments or ()),
        "age_limit": args.age_limit,
        "confidence_level": args.confidence_level,
        **common.provenance(model.sample),
        "forecast": result.table(),
    }


def _text(result: Forecast, args: argparse.Namespace) -> str:
    sample = result.model.sample
    units = f"{counted(_running(sample, args), 'unit')} running"
    if args.age_limit is not None:
        units += f" below the age limit of {args.age_limit:g}"
    if args.shipments:
        units += f", and {sum(units for _, units in args.shipments):,.10g} to be shipped"
    table = result.table() if len(result.total) > 1 else result.total
    top = heading(sample, ("Model", as_text(result.title)), ("Units", units))
    return f"{top}\n\n{table._aligned(None)}"


def _key(args: argparse.Namespace, n_horizons: int) -> str:
    columns = "The period columns count since the horizon before; the others, from now.\n"
    return columns * (n_horizons > 1) + (
        f"The {100 * args.confidence_level:.10g}% prediction limits allow for chance and for the "
        "doubt in the fit" + ("." if args.nonparametric else ", but not for a wrong model.")
    )


def _draw(figure: Any, result: Forecast, args: argparse.Namespace) -> None:
    from fastedf.plot.forecasts import draw

    upper, lower = figure.subplots(2, sharex=True)
    draw(upper, result.periods, result.model.sample, args.confidence_level, False)
    draw(lower, result.total, result.model.sample, args.confidence_level, True)
    upper.set_xlabel("")
    upper.set_title(result.title, fontsize="medium")
    figure.savefig(args.plot, dpi=150)
