"""Covariates from a formula, through formulaic.

A formula is code, and the caller's is the only text that is evaluated. Columns reach formulaic as
data under their own names, and no formula is ever built from a name or read from a saved file.
"""

import ast
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from fastedf.arrays import Floats
from fastedf.errors import DataError
from fastedf.extras import require
from fastedf.regression.covariates import (
    FUNCTIONS,
    MAX_LEVELS,
    Design,
    Encoding,
    Factor,
    as_variable,
    known_label,
    label_text,
    one_value,
    quoted,
)
from fastedf.sample.numbering import Labels

NAME = r"(?:(?P<plain>[^\W\d]\w*)|`(?P<quoted>[^`]+)`)"
CATEGORY = re.compile(rf"C\({NAME}(?P<options>,.*)?\)")
CALL = re.compile(rf"(?:np\.)?(?P<function>{'|'.join(FUNCTIONS)})\({NAME}\)")
BACKTICKS = re.compile("`([^`]+)`")
NOT_COLUMNS = ("np", "contr", "Treatment", "Poly", "Sum", "Helmert", "Diff")
CONTEXT = {name: function.apply for name, function in FUNCTIONS.items()}
# Stands for the columns that "." means, while the names that a formula spells out are sought.
OTHERS = "\0"


def variables_of(formula: str) -> list[str] | None:
    """The columns that a formula reads, or None if its "." asks for all."""
    names: list[str] = []
    for factor in (factor for term in _parsed(formula, [OTHERS]) for factor in term.factors):
        if factor.eval_method.value == "lookup":
            names.append(factor.expr)
        elif factor.eval_method.value == "python":
            with _explained(formula):
                names += _names_in(factor.expr)
    return None if OTHERS in names else list(dict.fromkeys(names))


def _names_in(code: str) -> list[str]:
    """The values that an expression reads. It is parsed, and not run."""
    tree = ast.parse(BACKTICKS.sub(lambda name: f"Q({name[1]!r})", code), mode="eval")
    calls = [node for node in ast.walk(tree) if isinstance(node, ast.Call)]
    called = {call.func for call in calls}
    plain = [n.id for n in ast.walk(tree) if isinstance(n, ast.Name) and n not in called]
    arguments = (arg for call in calls if getattr(call.func, "id", "") == "Q" for arg in call.args)
    spelled = [str(arg.value) for arg in arguments if isinstance(arg, ast.Constant)]
    return [name for name in plain if name not in NOT_COLUMNS] + spelled


def design_from(formula: str, table: Mapping[str, Any], n_rows: int) -> Design:
    names = variables_of(formula)
    if absent := [name for name in names or () if name not in table]:
        raise DataError(f"the formula names {quoted(absent)}, but the columns are {quoted(table)}")
    pandas, data = require("pandas", "formula"), {}
    for name in table if names is None else names:
        variable = as_variable(table[name], name, n_rows)
        if isinstance(variable, Labels):
            texts = list(map(label_text, variable.names))
            data[name] = pandas.Categorical.from_codes(variable.codes, texts)
        else:  # whole numbers make neater labels, and as doubles they could not overflow
            as_labels = re.search(rf"C\(`?{re.escape(name)}`?[,)]", formula)
            whole = as_labels and (variable == variable.round()).all()
            data[name] = variable.astype(np.int64) if whole else variable
            if as_labels and (count := len(np.unique(variable))) > MAX_LEVELS:
                raise DataError(f"C({name}) has {count:,} labels; the most is {MAX_LEVELS}")
    frame = pandas.DataFrame(data, index=pandas.RangeIndex(n_rows), copy=False)
    with _explained(formula):
        matrix = _parsed(formula, list(data)).get_model_matrix(
            frame, context=CONTEXT, output="numpy", na_action="ignore"
        )
    spec = matrix.model_spec
    kept = [k for term, places in spec.term_indices.items() if term.degree for k in places]
    columns = np.asarray(matrix, np.float64).T[kept]
    return Design(columns, _encoding(formula, spec, frame, kept)).checked()


def _parsed(formula: str, available: list[str]) -> Any:
    formulaic = require("formulaic", "formula")
    with _explained(formula):
        context = {"__formulaic_variables_available__": available}
        parsed = formulaic.Formula.from_spec(formula, context=context)
    if not isinstance(parsed, formulaic.SimpleFormula):
        raise ValueError(
            f'the formula {formula!r} must list covariates alone, as "C(plant) + temperature" '
            "does. The lifetimes and the strata are named by keywords."
        )
    return parsed


@contextmanager
def _explained(formula: str) -> Iterator[None]:
    """Give formulaic's errors as ours. A value that is not finite is refused later, by name."""
    try:
        with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
            yield
    except (require("formulaic.errors", "formula").FormulaicError, SyntaxError) as error:
        cause = str(error).strip().partition("\n")[0]
        raise ValueError(f"the formula {formula!r} cannot be used: {cause}") from error


def _encoding(formula: str, spec: Any, frame: Any, kept: list[int]) -> Encoding:
    """Recognise the columns that are products of variables, indicators and known functions."""
    levels: dict[str, tuple[str, ...]] = {}
    known: dict[str, tuple[Factor, ...]] = {}
    for term in spec.terms:
        for parts in product(*(_readings(f, frame, levels).items() for f in term.factors)):
            known[":".join(name for name, _ in parts)] = tuple(factor for _, factor in parts)
    names = tuple(spec.column_names[k] for k in kept)
    factors = tuple(known.get(name, (Factor(name),)) for name in names)
    if all(name in known for name in names):
        return Encoding(names, factors, levels)
    return Encoding(names, factors, levels, partial(_row, formula, spec, frame[:1], levels, kept))


def _readings(factor: Any, frame: Any, levels: dict[str, tuple[str, ...]]) -> dict[str, Factor]:
    """What each name that formulaic may give to a factor's columns stands for."""
    text, looked_up = factor.expr, factor.eval_method.value == "lookup"
    match = None if looked_up else CATEGORY.fullmatch(text) or CALL.fullmatch(text)
    if not (looked_up or match):
        return {}
    parts = match.groupdict() if match else {"plain": text}
    name = parts["plain"] or parts["quoted"]
    if name not in frame:
        return {}
    if "function" in parts or (looked_up and frame[name].dtype != "category"):
        return {text: Factor(name, None, parts.get("function"))}
    labels = frame[name].astype("category").cat.categories.tolist()
    levels[name] = tuple(map(label_text, labels))
    # Under other contrasts than the treatment's, a column that is named by a label is no indicator.
    marks = ("T.",) if parts.get("options") else ("T.", "")
    return {
        f"{text}[{m}{label}]": Factor(name, label_text(label)) for m in marks for label in labels
    }


def _row(
    formula: str,
    spec: Any,
    example: Any,
    levels: dict[str, tuple[str, ...]],
    kept: list[int],
    named: Mapping[str, Any],
) -> Floats:
    if missing := [name for name in example if name not in named]:
        raise DataError(f"x has no value for {quoted(missing)}")
    row = example.copy()
    for name in row:
        if row[name].dtype == "category":
            row.loc[0, name] = known_label(named[name], name, tuple(row[name].cat.categories))
        else:
            if name in levels:
                known_label(named[name], name, levels[name])
            row[name] = [one_value(named[name], name)]
    with _explained(formula):
        return np.asarray(spec.get_model_matrix(row, context=CONTEXT), np.float64)[0, kept]
