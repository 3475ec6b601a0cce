"""A caller's covariates as columns of numbers, and the rule that makes them for a new row."""

import math
from collections import Counter
from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from fastedf.arrays import Floats
from fastedf.errors import DataError
from fastedf.sample.columns import as_array, as_numbers, check_shape, is_missing, refuse
from fastedf.sample.numbering import Labels, as_labels

# A column of text with more labels would fill the memory with indicators. One with a label for
# each of more than a few rows is an identifier.
MAX_LEVELS, FEW_ROWS = 200, 10
KELVIN_PER_EV, ZERO_CELSIUS = 11604.518121550082, 273.15
KEEP_ROWS = "No row is dropped: fill the value in, or remove the row yourself."


def arrhenius(celsius: Any) -> Any:
    """1 / kT in reciprocal electronvolts, whose coefficient is an activation energy."""
    return KELVIN_PER_EV / (celsius + ZERO_CELSIUS)


class Function(NamedTuple):
    apply: Callable[[Any], Any]
    inverse: Callable[[Any], Any]


# The functions that a saved result can apply, since it evaluates no formula.
FUNCTIONS = {
    "arrhenius": Function(arrhenius, lambda value: KELVIN_PER_EV / value - ZERO_CELSIUS),
    "log": Function(np.log, np.exp),
    "log10": Function(np.log10, lambda value: 10**value),
    "log2": Function(np.log2, np.exp2),
    "exp": Function(np.exp, np.log),
    "sqrt": Function(np.sqrt, np.square),
}

Variable = Floats | Labels


class Factor(NamedTuple):
    """A variable, a `function` of it, or the indicator of one `level` of it."""

    variable: str
    level: str | None = None
    function: str | None = None


class Encoding(NamedTuple):
    """Each of `names` is the product of its `factors`. `levels` has the labels of each category.

    A formula that does more than that leaves a function, to `evaluate` a row.
    """

    names: tuple[str, ...]
    factors: tuple[tuple[Factor, ...], ...]
    levels: dict[str, tuple[str, ...]]
    evaluate: Callable[[Mapping[str, Any]], Floats] | None = None

    def row(self, x: Any) -> Floats:
        """One row of the design: from its numbers in order, or from values by name."""
        named = named_columns(x)
        if named is None and hasattr(x, "keys"):  # a row of a pandas frame
            named = {str(key): value for key, value in x.items()}
        if named is None:
            row = np.ravel(as_numbers(x, "x"))
            if len(row) != len(self.names):
                wanted = f"one value for each of {quoted(self.names)}"
                raise DataError(f"x must have {wanted}, but it has {len(row)}")
        else:
            with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
                row = self._from_names(named)
        if (unknown := ~np.isfinite(row)).any():
            raise DataError(f"x has no finite value for {self.names[np.argmax(unknown)]!r}")
        return row

    def _from_names(self, named: Mapping[str, Any]) -> Floats:
        needed = list(dict.fromkeys(f.variable for factors in self.factors for f in factors))
        if missing := [name for name in needed if name not in named]:
            if all(name in named for name in self.names):
                return np.array([_one_number(named[name], name) for name in self.names])
            if self.evaluate is None:
                raise DataError(f"x has no value for {quoted(missing)}")
            return self.evaluate(named)
        return np.array([math.prod(self._value(f, named) for f in fs) for fs in self.factors])

    def _value(self, factor: Factor, named: Mapping[str, Any]) -> float:
        name, level, function = factor
        if level is not None:
            return float(known_label(named[name], name, self.levels[name]) == level)
        number = _one_number(named[name], name)
        return float(FUNCTIONS[function].apply(np.float64(number))) if function else number


class Design(NamedTuple):
    """`columns` has a row of numbers for each name of the encoding."""

    columns: Floats
    encoding: Encoding

    @property
    def names(self) -> tuple[str, ...]:
        return self.encoding.names

    def checked(self) -> "Design":
        if not self.names:
            raise DataError("there are no covariates", advice="Without any, use fit.")
        if twice := [name for name, count in Counter(self.names).items() if count > 1]:
            raise DataError(f"two covariates are named {twice[0]!r}")
        if not np.isfinite(self.columns).all():
            for name, column in zip(self.names, self.columns, strict=True):
                _check_finite(column, name)
        return self

    def owned(self) -> "Design":
        """With no memory that the caller could change."""
        return self if self.columns.flags.owndata else self._replace(columns=self.columns.copy("K"))


def design_of(covariates: Any, n_rows: int) -> Design:
    """From an array, a mapping or a frame. Text gets an indicator for each label but the first."""
    named = named_columns(covariates)
    is_matrix = type(covariates) is np.ndarray and covariates.ndim == 2
    if is_matrix and covariates.dtype == np.float64 and len(covariates) == n_rows:
        return _of_matrix(covariates)
    if named is None:
        named = _unnamed_columns(covariates, n_rows)
    columns, names, factors, levels = [], [], [], {}
    for name, values in named.items():
        variable = as_variable(values, name, n_rows)
        if isinstance(variable, Labels):
            levels[name] = tuple(map(label_text, variable.names))
            for code, level in enumerate(levels[name][1:], 1):
                columns.append(variable.codes == code)
                names.append(f"{name}[{level}]")
                factors.append((Factor(name, level),))
        else:
            columns.append(variable)
            names.append(name)
            factors.append((Factor(name),))
    encoding = Encoding(tuple(names), tuple(factors), levels)
    return Design(np.array(columns, np.float64), encoding).checked()


def _of_matrix(matrix: Floats) -> Design:
    """A view, which the result replaces by a copy once the fit has given its memory back."""
    columns = (matrix if matrix.flags.forc else matrix.copy()).T
    names = tuple(f"x{place}" for place in range(len(columns)))
    return Design(columns, Encoding(names, tuple((Factor(name),) for name in names), {})).checked()


def named_columns(table: Any) -> dict[str, Any] | None:
    """The columns of a mapping, a frame or a record array; None for anything else."""
    if isinstance(table, Mapping):
        keys = list(table)
    elif hasattr(table, "column_names"):  # Arrow
        keys = table.column_names
    elif hasattr(table, "columns"):
        if not hasattr(table, "shape") or not isinstance(table.shape[0], int):
            advice = "Collect it, or pass the one frame that has the lifetimes too."
            raise DataError("the covariates are a lazy frame", advice=advice)
        keys = list(table.columns)
    elif isinstance(table, np.ndarray) and table.dtype.names:
        keys = list(table.dtype.names)
    else:
        return None
    if twice := [name for name, count in Counter(map(str, keys)).items() if count > 1]:
        raise DataError(f"two covariates are named {twice[0]!r}")
    return {str(key): table[key] for key in keys}


def _unnamed_columns(values: Any, n_rows: int) -> dict[str, Any]:
    array = values if np.ma.isMaskedArray(values) else as_array(values, "covariates")
    if array.ndim == 1:
        name = getattr(values, "name", None)
        return {name if name and isinstance(name, str) else "x0": values}
    if array.ndim != 2 or len(array) != n_rows:
        raise DataError(f"covariates must have the shape ({n_rows}, columns), not {array.shape}")
    if array.dtype.kind in "US":  # NumPy has turned the numbers beside text into text
        array = np.array(values, object)
    return {f"x{place}": column for place, column in enumerate(array.T)}


def as_variable(values: Any, name: str, n_rows: int) -> Variable:
    """Finite numbers, or the labels of text or of a categorical column."""
    what = f"the covariate {name!r}"
    if not isinstance(values, Labels) and not _is_text(values, what):
        numbers = as_numbers(values, what)
        check_shape(numbers, what, None)
        check_shape(numbers, what, n_rows)
        _check_finite(numbers, name)
        return numbers
    labels = values if isinstance(values, Labels) else as_labels(values, what, n_rows)
    texts = list(map(label_text, labels.names))
    if any(blank := [not text.strip() for text in texts]):
        refuse(np.array(blank)[labels.codes], f"{what} is blank", KEEP_ROWS)
    if len(texts) == 1:
        raise DataError(f"{what} is constant", advice="Leave it out.")
    if (order := _declared_order(values)) is not None:
        labels = _in_order(labels, [order.index(label) for label in labels.names])
    elif all(map(_reads_as_number, labels.names)):
        labels = _in_order(labels, list(map(float, labels.names)))
    elif labels is not values:
        _check_not_numbers(labels, what)
    if len(texts) > MAX_LEVELS or len(texts) == n_rows > FEW_ROWS:
        cause = f"{what} has {len(texts):,} labels for {n_rows:,} rows, which is too many"
        raise DataError(cause, advice="Leave it out, or make it the strata.")
    return labels


def _in_order(labels: Labels, keys: list[Any]) -> Labels:
    places = np.argsort(keys, kind="stable")
    return Labels([labels.names[k] for k in places], np.argsort(places)[labels.codes])


def _is_text(values: Any, what: str) -> bool:
    kind = str(getattr(values, "dtype", getattr(values, "type", ""))).lower()
    if kind.startswith(("str", "large_str", "categor", "enum", "dictionary")):
        return True
    array = as_array(values, what)
    if array.dtype.kind == "O":
        return any(isinstance(value, str) for value in array.flat)
    return array.dtype.kind in "UST"


def _declared_order(values: Any) -> list[Any] | None:
    """The categories of a pandas categorical or a Polars enum, the first being the reference."""
    dtype = getattr(values, "dtype", None)
    declared = type(dtype).__name__ in ("CategoricalDtype", "Enum")
    return list(dtype.categories) if dtype is not None and declared else None


def _check_not_numbers(labels: Labels, what: str) -> None:
    """One stray word must not turn a measurement into a category for each of its values."""
    words = np.array([not _reads_as_number(label) for label in labels.names])
    if 0 < 2 * words.sum() < len(words):
        word = labels.names[np.argmax(words)]
        advice = "Mend the cell, or make the column categorical if these are labels."
        refuse(words[labels.codes], f"{what} has numbers, but also {word!r},", advice)


def _reads_as_number(label: Any) -> bool:
    try:
        return math.isfinite(float(label))
    except (TypeError, ValueError):
        return False


def _check_finite(numbers: Floats, name: str) -> None:
    if not (finite := np.isfinite(numbers)).all():
        refuse(~finite, f"the covariate {name!r} is missing or not finite", KEEP_ROWS)


def label_text(label: Any) -> str:
    """The form in which labels are compared and saved: 1, 1.0 and "1" are the same."""
    whole = isinstance(label, Real) and not isinstance(label, bool) and float(label).is_integer()
    return str(int(label)) if whole else str(label)


def one_value(values: Any, name: str) -> Any:
    array = np.ravel(as_array(values, name))
    if len(array) != 1:
        raise DataError(f"x must be one row, but {name!r} has {len(array)} values")
    if is_missing(value := array.tolist()[0]):
        raise DataError(f"x has no value for {name!r}")
    return value


def _one_number(values: Any, name: str) -> float:
    return float(as_numbers([one_value(values, name)], repr(name))[0])


def known_label(value: Any, name: str, levels: tuple[str, ...]) -> str:
    if (text := label_text(one_value(value, name))) not in levels:
        raise DataError(f"{name!r} must be one of {quoted(levels)}, not {text!r}")
    return text


def quoted(names: Any, most: int = 12) -> str:
    return ", ".join(map(repr, list(names)[:most])) + (", ..." if len(names) > most else "")
