"""From a caller's arguments to a fitted model."""

from typing import Any

from fastedf.errors import DataError, check_choice
from fastedf.kernels.compile import threads
from fastedf.reduction.risk_sets import rows_numbered_as_in
from fastedf.regression.accelerated import DISTRIBUTIONS, Accelerated, fit_accelerated
from fastedf.regression.covariates import Design, design_of, named_columns, quoted
from fastedf.regression.data import Data
from fastedf.regression.formula import design_from, variables_of
from fastedf.regression.search import warn_if_unsettled
from fastedf.regression.semiparametric import Semiparametric, fit_semiparametric
from fastedf.sample import Sample, frame_labelled

MODELS, TIES = ("ph", "po", "aft"), ("discrete", "breslow", "efron")

Fit = Semiparametric | Accelerated
Columns = dict[str, Any]


def checked_dist(model: str, dist: Any, ties: str, stratified: bool) -> str | None:
    """Refuse options that do not go together, and give the usual name of the distribution."""
    check_choice("model", model, MODELS)
    check_choice("ties", ties, TIES)
    if ties != "discrete" and model != "ph":
        raise ValueError(f'ties="{ties}" is Cox\'s partial likelihood, which needs model="ph"')
    if model != "aft":
        if dist is not None:
            raise ValueError(
                f'a distribution needs model="aft"; "{model}" leaves the baseline free'
            )
        return None
    if stratified:
        raise ValueError('model="aft" has no strata: make that a covariate, or fit each by itself')
    spellings = {name: name for name in DISTRIBUTIONS}
    spellings |= {scipy.replace("_", ""): name for name, scipy in DISTRIBUTIONS.items()}
    given = "weibull" if dist is None else getattr(dist, "name", dist)
    usual = spellings.get("".join(filter(str.isalpha, str(given).lower())), given)
    check_choice("dist", usual, DISTRIBUTIONS)
    return usual


def columns_named(covariates: Any) -> list[str] | bool:
    """The columns that a formula or a list of names asks for: True for all, False for none."""
    if isinstance(covariates, str):
        return True if (names := variables_of(covariates)) is None else names
    listed = isinstance(covariates, list | tuple) and all(isinstance(c, str) for c in covariates)
    return listed and list(covariates)


def from_frame(frame: Any, covariates: Any, strata: Any, roles: Columns) -> tuple[Sample, Columns]:
    """The sample in the columns that `roles` name, and the other columns that are asked for."""
    if not any(hasattr(frame, name) for name in ("collect_schema", "column_names", "columns")):
        raise TypeError(f"expected a fastedf.Sample or a frame, not {type(frame).__name__}")
    names, labels = columns_named(covariates), [strata] if isinstance(strata, str) else []
    sample, table = frame_labelled(frame, labels, covariates=names or (), **roles)
    by_position = names is False or not (strata is None or labels)
    # A lazy frame, a grid and a life table all regroup the rows.
    if by_position and (roles.get("grid") or not hasattr(frame, "__len__")):
        raise TypeError("name the covariates and the strata as columns of this frame")
    return sample, table


def fit_regression(
    sample: Sample,
    covariates: Any,
    strata: Any,
    table: Any,
    model: str,
    dist: str | None,
    ties: str,
) -> Fit:
    """`table` has the columns that `covariates` or `strata` name."""
    try:
        design, strata = _resolved(covariates, strata, table, len(sample))
        data = Data.of(sample, design, strata)
        with threads(None, len(sample)), rows_numbered_as_in(sample):
            fit = fit_accelerated(data, dist) if dist else fit_semiparametric(data, model, ties)
    except DataError as error:
        raise (sample._located(error) if len(error.rows) else error) from None
    fit.data = data._replace(design=data.design.owned())
    warn_if_unsettled(fit.effects, design.names)
    return fit


def _resolved(covariates: Any, strata: Any, table: Any, n_rows: int) -> tuple[Design, Any]:
    """The design, and the strata's labels."""
    names = columns_named(covariates)
    columns = named_columns(covariates if table is None else table)
    if columns is None and (isinstance(covariates, str) or isinstance(strata, str)):
        raise TypeError(
            "to name columns, pass a frame in place of the sample, or pass one as data="
        )
    if isinstance(strata, str):
        name, strata = strata, _column(columns, strata)
        if columns is not None and isinstance(names, bool):
            del columns[name]
            covariates = covariates if table is not None else columns
    if isinstance(covariates, str):
        return design_from(covariates, columns or {}, n_rows), strata
    if isinstance(names, list) and (columns is not None or len(names) != n_rows):
        covariates = {name: _column(columns, name) for name in names}
    return design_of(covariates, n_rows), strata


def _column(columns: Columns | None, name: str) -> Any:
    if columns is None:
        raise DataError(f"no columns are given to look {name!r} up in", advice="Pass data=.")
    if name not in columns:
        raise DataError(f"there is no column named {name!r} among {quoted(columns)}")
    return columns[name]
