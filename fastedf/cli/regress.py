"""``fastedf regress``: how covariates change a lifetime, and the curves that follow."""

import argparse
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from fastedf.cli import common, inputs, pictures
from fastedf.cli.console import Console
from fastedf.sample import Sample
from fastedf.sample.numbering import as_labels
from fastedf.table import Table, as_text

if TYPE_CHECKING:
    from fastedf.front.regression import RegressionResult

HELP = "estimate the effects of covariates"
USAGE = "FILE"
EXAMPLES = """\
  fastedf regress pumps.csv --covariates plant,pressure --plot forest.png
  fastedf regress trial.csv --covariates drug,age --strata centre --ties efron
  fastedf regress test.csv --model aft --formula "arrhenius(celsius)" --predict celsius=40
"""

Row = dict[str, str]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the model").add_argument
    columns: dict[str, Any] = {"action": "extend", "nargs": "+", "metavar": "COLUMN"}
    add(
        "--covariates",
        **columns,
        help="text gets an indicator a label (default: all spare columns)",
    )
    add("--categorical", **columns, help="covariates whose numbers are labels")
    add("--formula", metavar="CODE", help='in place of --covariates, as "C(plant) + log(load)"')
    add(
        "--model",
        choices=["ph", "po", "aft"],
        default="ph",
        help="proportional hazards (the default) or odds, or accelerated failure time",
    )
    add(
        "--dist",
        metavar="NAME",
        help="for aft: weibull (default), lognormal, loglogistic, exponential",
    )
    add(
        "--ties",
        choices=["discrete", "breslow", "efron"],
        default="discrete",
        help="the full likelihood (the default), or Cox's partial one",
    )
    add("--strata", metavar="COLUMN", help="give each label of this column its own baseline")

    add = parser.add_argument_group("what to report").add_argument
    add(
        "--predict",
        type=_setting,
        action="append",
        nargs="+",
        default=[],
        metavar="COLUMN=VALUE",
        help="a row to predict for, with its stratum (may be repeated)",
    )
    add(
        "--quantiles",
        type=common.probability,
        nargs="+",
        metavar="P",
        help="the times by which these fractions of it fail (default: 0.1 0.5)",
    )
    add("--at", type=common.number, nargs="+", metavar="TIME", help="its fraction failed by then")
    add("--confidence-level", type=common.probability, default=0.95, metavar="P", help="(0.95)")
    add("--save", metavar="PATH", help="save the result as JSON, for fastedf.load")
    add(
        "--plot", metavar="PATH", help="draw the ratios, or else the predicted curves, in this file"
    )
    add("--check", metavar="COLUMN", help="for --plot: a covariate's groups beside the model")
    common.add_shared_arguments(parser)


def _setting(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} is not COLUMN=VALUE, as in celsius=40")
    return name, value


def run(args: argparse.Namespace, console: Console) -> str:
    from fastedf.front.regression import regress
    from fastedf.regression.fitting import checked_dist

    _check(args)
    checked_dist(args.model, args.dist, args.ties, args.strata is not None)
    figure = pictures.figure_for(args)
    with console.step("reading"):
        sample, columns, names = _read(args)
    with console.step("fitting"):
        options = {"dist": args.dist, "ties": args.ties, "strata": args.strata, "data": columns}
        result = regress(sample, args.formula or names, args.model, **options)
        summary = result.summary(args.confidence_level)
    curves, tables = {}, {}
    for row in map(dict, args.predict):
        label = ", ".join(f"{name}={value}" for name, value in row.items())
        with console.step("predicting", subject=f"--predict {label}"):
            curves[label] = curve = _predicted(result, row, columns, args.strata)
            tables[label] = curve.table(
                args.at, args.quantiles or (0.1, 0.5), args.confidence_level
            )
    if args.save is not None:
        with console.step("saving"):
            result.save(args.save)
    if figure is not None:
        with console.step("drawing"):
            _draw(figure, result, curves, args)

    if args.format == "csv":
        listed: Any = tables if tables else {None: summary.table}
        return common.as_csv(listed, "row" if tables else None)
    if args.format == "json":
        return common.as_json({None: _document(result, summary, tables, args)}, None)
    level = f"{100 * args.confidence_level:.10g}% limits"
    parts = [f"At {as_text(label)}, with {level}\n{_in_words(t)}" for label, t in tables.items()]
    return "\n\n".join([repr(summary), *parts])


def _check(args: argparse.Namespace) -> None:
    """Refuse now what would otherwise fail after the work, or be ignored."""
    if args.file is None or args.example is not None:
        raise ValueError("give a FILE (- for standard input): the examples have no covariates")
    if args.formula is not None and (args.covariates or args.categorical):
        raise ValueError("--formula names the covariates itself, and C(COLUMN) makes a category")
    if (args.at or args.quantiles) and not args.predict:
        raise ValueError("--at and --quantiles need a row: add --predict COLUMN=VALUE")
    if args.check is not None and args.plot is None:
        raise ValueError("--check needs a picture: add --plot check.png")


def _read(args: argparse.Namespace) -> tuple[Sample, dict[str, Any], list[str]]:
    """The sample, the other columns that are wanted, and which of them are the covariates."""
    from fastedf.regression.fitting import columns_named

    categories, listed = map(inputs.column_names, (args.categorical, args.covariates))
    labels = categories + [args.strata] * (args.strata is not None)
    wanted = (listed or True) if args.formula is None else columns_named(args.formula)
    if isinstance(wanted, list):
        wanted = [name for name in wanted if name not in labels]
    sample, read = inputs.load_input(args, labels, covariates=wanted)
    columns: dict[str, Any] = dict(read)
    columns |= {name: as_labels(columns[name], name, len(sample)) for name in categories}
    spare = [name for name in columns if name != args.strata]
    if not spare:
        raise ValueError("the file has no spare column to be a covariate")
    return sample, columns, list(dict.fromkeys(listed + categories)) if listed else spare


def _predicted(result: "RegressionResult", row: Row, columns: dict[str, Any], strata: Any) -> Any:
    values: dict[str, Any] = dict(row)
    for name, text in row.items():
        if name not in columns:
            raise ValueError(f"{name!r} is not among the covariates")
        if getattr(columns[name], "dtype", None) == np.float64:
            with suppress(ValueError):
                values[name] = float(text)
    if strata is not None and strata not in row:
        raise ValueError(f"give the stratum too, as {strata}=LABEL")
    return result.predict(values, stratum=row.get(strata))


def _in_words(table: Table) -> str:
    names = [
        f"B{100 * at:g} life" if quantity == "quantile" else f"Failed by {as_text(at)}"
        for quantity, at in zip(table.quantity, table.at.tolist(), strict=True)
    ]
    return Table({"": names} | {key: table[key] for key in ("estimate", "low", "high")})._aligned(
        None
    )


def _document(result: "RegressionResult", summary: Any, tables: Any, args: Any) -> dict[str, Any]:
    names = "model names coef se covariance intercept scale loglik converged kkt_gap"
    return {name: getattr(result, name) for name in names.split()} | {
        "dist": getattr(result._fit, "dist", None),
        "ties": args.ties,
        "roles": dict(result.sample.roles),
        "unused": list(result.sample.unused),
        "confidence_level": args.confidence_level,
        "table": summary.table,
        "test": {key: getattr(summary, key) for key in ("test", "statistic", "df", "pvalue")},
        "predictions": [
            {"row": dict(row), "table": table}
            for row, table in zip(
                dict.fromkeys(map(tuple, args.predict)), tables.values(), strict=True
            )
        ],
    }


def _draw(figure: Any, result: "RegressionResult", curves: Any, args: Any) -> None:
    from fastedf import plot
    from fastedf.plot.regression import forest_size

    if args.check is not None:
        result.plot_proportionality(args.check, figure.subplots())
    elif curves:
        plot.curve(curves, ax=figure.subplots(), confidence_level=args.confidence_level)
    else:
        figure.set_size_inches(forest_size(len(result.names)))
        result.plot(figure.subplots(), confidence_level=args.confidence_level)
    figure.savefig(args.plot, dpi=150)
