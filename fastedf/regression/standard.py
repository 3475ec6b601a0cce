"""Covariates without origin, unit or correlation, which are all that the searches see."""

from typing import NamedTuple

import numpy as np

from fastedf.arrays import NO_FLOATS, Floats, Indices
from fastedf.errors import DataError
from fastedf.parametric.newton import Expansion
from fastedf.regression.covariates import Design, quoted
from fastedf.sample.numbering import Labels

# A column is collinear if those before it leave less than this share of its variance, and constant
# if it varies by no more than rounding errors do.
COLLINEAR, CONSTANT = 1e-11, 1e-15
# Rows in a block of a matrix, so that its copies stay in the cache.
BLOCK_ROWS = 1 << 13
# Beyond this linear predictor the square of a rate could overflow, and a search must turn back.
MAX_PREDICTOR = 300.0
OUTSIDE = Expansion(-np.inf, NO_FLOATS, NO_FLOATS)


class Standard(NamedTuple):
    """``(x - centre[stratum]) / spread @ rotation`` has mean 0 and the identity for covariance."""

    centre: Floats
    spread: Floats
    rotation: Floats

    @property
    def to_user(self) -> Floats:
        """The matrix that turns coefficients of the standard columns into the caller's."""
        return self.rotation / self.spread[:, None]

    def row(self, x: Floats, stratum: int) -> Floats:
        return (x - self.centre[stratum]) @ self.to_user


def standardised(
    design: Design, weights: Floats | None, strata: Labels | None, order: Indices | None = None
) -> tuple[Standard, Floats]:
    """The transformation, and its columns with the rows in some `order`, which the weights have.

    A constant or collinear covariate is refused.
    """
    columns, total = _in_order(design.columns, order), _total(design, weights)
    if strata is not None and order is not None:
        strata = Labels(strata.names, strata.codes[order])
    centre = np.empty((1 if strata is None else len(strata.names), len(columns)))
    spread = np.empty(len(columns))
    for k, (name, column) in enumerate(zip(design.names, columns, strict=True)):
        low, high = column.min(), column.max()
        if (reach := high / 2 - low / 2) <= CONSTANT * max(-low, high):
            raise DataError(f"the covariate {name!r} is constant", advice="Leave it out.")
        # Within [-1, 1], no sum of squares can overflow.
        column -= (middle := low / 2 + high / 2)
        column /= reach
        mean = _means(column, weights, strata)
        column -= mean if strata is None else mean[strata.codes]
        if strata is not None and np.abs(column).max() < COLLINEAR:
            advice = "The strata absorb its effect: leave it out."
            raise DataError(f"the covariate {name!r} is constant in each stratum", advice=advice)
        centre[:, k], spread[k] = middle + reach * mean, reach
    covariance = weighted_products(columns, weights) / total
    deviation = np.sqrt(covariance.diagonal())
    rotation = _rotation(covariance / np.outer(deviation, deviation), design.names)
    for first in range(0, columns.shape[1], BLOCK_ROWS):
        block = columns[:, first : first + BLOCK_ROWS]
        block[:] = rotation.T / deviation @ block
    return Standard(centre, spread * deviation, rotation), columns


def _in_order(given: Floats, order: Indices | None) -> Floats:
    """A copy in which each covariate is contiguous, made in one pass whatever the given layout."""
    columns = np.empty(given.shape)
    if given.flags.c_contiguous:
        return given.copy() if order is None else given.take(order, 1, columns, "clip")
    by_row = np.ascontiguousarray(given.T)
    for first in range(0, len(by_row), BLOCK_ROWS):
        rows = slice(first, first + BLOCK_ROWS)
        columns[:, rows] = (by_row[rows] if order is None else by_row.take(order[rows], 0)).T
    return columns


def _total(design: Design, weights: Floats | None) -> float:
    return design.columns.shape[1] if weights is None else float(weights.sum())


def _means(column: Floats, weights: Floats | None, strata: Labels | None) -> Floats:
    if strata is None:
        return np.atleast_1d(np.average(column, weights=weights))
    weighted = column if weights is None else column * weights
    return np.bincount(strata.codes, weighted) / np.bincount(strata.codes, weights)


def _rotation(correlation: Floats, names: tuple[str, ...]) -> Floats:
    """Gram and Schmidt's triangular matrix, a column at a time so that a fault has a name."""
    rotation = np.eye(len(names))
    for k, name in enumerate(names):
        explained = rotation[:k, :k].T @ correlation[:k, k]
        rotation[:k, k] = -rotation[:k, :k] @ explained
        if (left := 1 - explained @ explained) < COLLINEAR:
            others = [names[j] for j in np.flatnonzero(np.abs(rotation[:k, k]) > 1e-6)]
            raise DataError(
                f"the covariate {name!r} is collinear with {quoted(others)}",
                advice="The data cannot tell their effects apart: leave one out.",
            )
        rotation[:, k] /= np.sqrt(left)
    return rotation


def weighted_products(columns: Floats, weights: Floats | None) -> Floats:
    """The sum of each pair of columns' products, with a weight for each row of the sample."""
    total = np.zeros((len(columns), len(columns)))
    for first in range(0, columns.shape[1], BLOCK_ROWS):
        rows = slice(first, first + BLOCK_ROWS)
        block = columns[:, rows]
        total += block @ (block if weights is None else block * weights[rows]).T
    return total


def rates(predictor: Floats) -> Floats | None:
    """Each row's factor on the hazard or the odds, in place; None if any is out of range."""
    within = max(predictor.max(), -predictor.min()) < MAX_PREDICTOR
    return np.exp(predictor, out=predictor) if within else None
