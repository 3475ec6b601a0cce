"""What the commands that fit parametric models share."""

import argparse
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from fastedf.cli import common
from fastedf.cli.console import Console
from fastedf.errors import DataError, gathering, warn
from fastedf.sample import Sample

if TYPE_CHECKING:
    from fastedf.parametric import ParametricFit

# The library's advice, and the same for the command line.
RESPELLED = {
    'known_params={"loc": None}': "--known loc=free",
    "Try guessed_params, or hold": "Hold",
    "known_params": "--known",
    'its "loc"': "--known loc=VALUE",
    "go in shipments": "go in --shipments",
    " out of sample": " out",
    "Forecast from a parametric model": "Leave out --nonparametric",
}


def add_known_argument(add: Callable[..., Any]) -> None:
    add(
        "--known",
        type=_parameter,
        nargs="+",
        default=[],
        metavar="NAME=VALUE",
        help="parameters to hold fixed, under SciPy's names; loc=free fits the threshold",
    )


def _parameter(text: str) -> tuple[str, float | None]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME=VALUE, as in c=2")
    return name, None if value == "free" else common.number(value)


@contextmanager
def step(console: Console, doing: str, group: str | None, subject: str = "") -> Iterator[None]:
    """`Console.step`, with flags in place of the keywords of the models."""
    with console.step(doing, group, subject=subject):
        try:
            with gathering() as gathered:
                yield
        except DataError as error:
            error.advice = _with_flags(error.advice)
            raise
        except ValueError as error:
            raise ValueError(_with_flags(str(error))) from error
        finally:
            for category, message in gathered:
                warn(_with_flags(message), category)


def _with_flags(text: str) -> str:
    for keyword, flag in RESPELLED.items():
        text = text.replace(keyword, flag)
    return text


def fit_each(
    sample: Sample, dists: list[str], known: Any, console: Console, group: str | None
) -> "dict[str, ParametricFit]":
    """Every family's fit. One that the data rule out is reported, and does not stop the others."""
    from fastedf.parametric.fitting import fit_model, resolve

    models = {}
    for dist in dists:
        with step(console, "reading the model", None, dist):
            models[dist] = resolve(dist, dict(known), None)
    fits, errors = {}, []
    for dist, model in models.items():
        try:
            with step(console, f"fitting {dist}", group, dist):
                fits[dist] = fit_model(sample, model)
        except DataError as error:
            errors.append(error)
    for refusal in errors[not fits :]:
        console.say("warning", refusal)
    if not fits:
        raise errors[0]
    return fits
