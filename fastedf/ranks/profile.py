"""The variance of the score test: the curvature of the profile likelihood at the pooled estimate.

With β the groups' contrasts and λ the pooled curve, that is I_ββ − I_βλ I_λλ⁻¹ I_λβ, from the
observed information. It is found by moving one contrast, letting the curve follow to its new
maximum, and summing the fall of the rows' scores.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fastedf.arrays import Bools, Floats, Indices, all_zero, offsets
from fastedf.curve import FittedCurve
from fastedf.inference.information import Information
from fastedf.ranks.corrections import small_stratum_factor
from fastedf.ranks.moments import Scored, whitening
from fastedf.ranks.scores import RowScores
from fastedf.ranks.strata import Stratum

# A share of the variance this small is what an iterative fit leaves of none.
NO_INFORMATION = 1e-7
# Narrow windows make the observed information so noisy that it is often near zero or below. It is
# then kept above this share of the efficient scores' outer product, which held the test's level.
LEAST_SHARE = 0.75


class Variances(NamedTuple):
    """Estimates of the contrasts' covariance, which add over strata."""

    gross: Floats  # as if the pooled curve were known
    observed: Floats
    outer: Floats  # the outer product of the efficient scores
    sandwich: Floats  # the same with the weights squared


class Block(NamedTuple):
    """The cumulative hazard at each node of a `span` moves by `slope` times a block's `node`."""

    solve: Callable[[Floats], Floats]
    span: slice
    node: Indices
    slope: Floats


def score_whitening(strata: list[Stratum], design: Floats, *, sampling: bool) -> Floats:
    """The matrix that standardises the contrasts of the score test, as far as they vary."""
    noisy = any(stratum.scores.has_closed_windows for stratum in strata)
    factors = [small_stratum_factor(s, sampling=sampling) for s in strata] if strata[1:] else [1.0]

    def summed(*, outer: bool) -> Variances:
        each = [_variances(*stratum, design, outer=outer) for stratum in strata]
        return Variances(*np.tensordot(factors, each, 1))

    parts = summed(outer=noisy or sampling)
    variance = parts.observed
    if noisy or _has_negative_part(variance, parts.gross):
        parts = parts if noisy or sampling else summed(outer=True)
        variance = _floored(variance, parts)
    standard = whitening(variance, parts.gross.diagonal(), NO_INFORMATION)
    return _with_design_effect(standard, parts) if sampling else standard


def _variances(scores: RowScores, rows: Scored, design: Floats, *, outer: bool) -> Variances:
    n_groups, weights, blocks = len(design), scores.incidence.row_weights, _blocks(scores)
    design = rows.centred(design)
    gross = (design.T * rows.by_group(rows.score**2, n_groups)) @ design
    change = design.T * rows.by_group(scores.change(scores.step), n_groups)
    efficient = np.empty((design.shape[1], len(weights) if outer else 0))
    for contrast, doses in enumerate(design.T):
        dose = doses[rows.group]
        shift = _response(blocks, scores.gradient(weights * dose))
        change[contrast] += rows.by_group(scores.change(shift), n_groups)
        if outer:
            efficient[contrast] = dose * rows.score + scores.along(shift)
    observed, weighted = -change @ design, efficient * weights[: efficient.shape[1]]
    symmetric = (observed + observed.T) / 2
    return Variances(gross, symmetric, weighted @ efficient.T, weighted @ weighted.T)


def _has_negative_part(variance: Floats, gross: Floats) -> bool:
    return whitening(-variance, gross.diagonal(), NO_INFORMATION).size > 0


def _floored(variance: Floats, parts: Variances) -> Floats:
    """The variance, raised to its least share of the outer product in every direction."""
    unit = whitening(parts.outer, parts.gross.diagonal(), NO_INFORMATION)
    shares, axes = np.linalg.eigh(unit.T @ variance @ unit)
    root = parts.outer @ unit @ axes
    return (root * np.maximum(shares, LEAST_SHARE)) @ root.T


def _with_design_effect(standard: Floats, parts: Variances) -> Floats:
    """Allow for the factor by which sampling weights raise the efficient scores' variance.

    The sandwich alone has the same limit, but rejects too often where a group has few failures.
    """
    unit = whitening(parts.outer, parts.gross.diagonal(), NO_INFORMATION)
    effects, axes = np.linalg.eigh(unit.T @ parts.sandwich @ unit)
    axes = unit @ axes
    return (axes / np.sqrt(effects)) @ axes.T @ parts.outer @ standard


def _blocks(scores: RowScores) -> list[Block]:
    """The blocks of several cells. Each keeps its total mass, which the data do not fix."""
    block_of, blocks = scores.curve.whole.block, []
    log_above = np.logaddexp.accumulate(scores.log_mass[::-1])[::-1]
    for label in np.flatnonzero(np.bincount(block_of) > 1):
        is_member = block_of == label
        information, members = _information(scores.curve, is_member), np.flatnonzero(is_member)
        span = slice(members[0] + 1, members[-1] + 1)
        node, log_mass = offsets(is_member)[span], scores.log_mass[members]
        if information.reflected:
            node, log_mass = np.int32(len(members)) - node, log_mass[::-1]
        # The survival function moves by its own value times a hazard's node, or by a mass's node.
        log_beyond = np.logaddexp.accumulate(log_mass[::-1])[::-1]
        slope = np.exp(log_beyond[node if information.hazard else 0] - log_above[span])
        blocks.append(Block(information.solve, span, node, slope))
    return blocks


def _information(curve: FittedCurve, is_member: Bools) -> Information:
    """The information about one block, even if a break hides it from the curve."""
    if is_member.all():
        return Information(curve)
    part = curve.conditional(None, None)
    part.support = curve.whole.take(is_member)._replace(level=all_zero(int(is_member.sum())))
    return Information(part)


def _response(blocks: list[Block], gradient: Floats) -> Floats:
    """The change of the hazards that restores the maximum when this is added to its gradient."""
    on_nodes, shift = -np.diff(gradient, prepend=0), np.zeros(len(gradient) + 1)
    for solve, span, node, slope in blocks:
        force = np.bincount(node, slope * on_nodes[span], node.max() + 2).astype(np.float64)
        if force.any():
            shift[span] += slope * solve(force)[node]
    return np.diff(shift)
