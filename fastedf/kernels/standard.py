"""The log-probability of one piece of the axis under each standard distribution.

A value y is standardised as ``z = exp(log_slope) * y - location``. The function of each family
returns a piece's log-probability L(z, w), for a standardised width w, and then its derivatives
L_z, L_zz, w L_w, w L_zw and w² L_ww, which stay finite as the piece narrows to a point.
"""

import math

from fastedf.kernels.compile import helper
from fastedf.kernels.intrinsics import larger, smaller

Six = tuple[float, float, float, float, float, float]

EXTREME_VALUE, NORMAL, LOGISTIC = range(3)

LOG_ROOT_2PI, ROOT_HALF = math.log(2 * math.pi) / 2, math.sqrt(0.5)
# The exponential of this is near the least double.
UNDERFLOW = -700.0
# From here on six terms of Mills's ratio are exact, and erfc is about to underflow.
FAR = 30.0
# A normal interval over which the density changes by less is a series; the next term is 5e-15.
NARROW = 2e-3


@helper
def _first_failure(log_hazard: float) -> tuple[float, float, float]:
    """log(1 - exp(-H)), and its two derivatives by log H."""
    if log_hazard < UNDERFLOW:
        return log_hazard, 1.0, 0.0
    hazard = math.exp(smaller(log_hazard, 7.0))  # by then nothing survives
    if hazard < 0.5:
        failed = -math.expm1(-hazard)
        surviving, value = 1 - failed, math.log(failed)
    else:
        surviving = math.exp(-hazard)
        failed, value = 1 - surviving, math.log1p(-surviving)
    slope = hazard * surviving / failed
    return value, slope, slope * (1 - slope - hazard)


@helper
def _extreme_value(z: float, w: float) -> Six:
    """Given survival to the piece's start; `survival_terms` has the rest."""
    if w == math.inf:
        return 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    if w == 0:
        return z, 1.0, 0.0, 1.0, 0.0, -1.0
    if w == -math.inf:
        value, slope, bend = _first_failure(z)
        return value, slope, bend, 0.0, 0.0, 0.0
    share = -math.expm1(-w)  # of the hazard up to the right end, that within the piece
    value, slope, bend = _first_failure(z + w + math.log(share))
    rate = w / share
    return value, slope, bend, slope * rate, bend * rate, rate * (bend * rate - slope * (rate - w))


@helper
def survival_terms(entry: float, anchor: float, location: float, slope: float) -> Six:
    """The extreme value's log S(anchor) - log S(entry), with the derivatives of `piece_terms`.

    Far in the tail the two are so large that their difference would have no digit left.
    """
    if anchor == entry:
        return 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    u, w = slope * anchor, slope * (anchor - entry)
    hazard = math.exp(u - location)
    if w == math.inf:
        return -hazard, hazard, -u * hazard, -hazard, u * hazard, -u * (1 + u) * hazard
    share = -math.expm1(-w)
    gained, before = hazard * share, hazard * (1 - share)
    by_s = u * gained + w * before
    return -gained, gained, -by_s, -gained, by_s, -by_s - u * u * gained - w * (2 * u - w) * before


@helper
def _logistic_tail(z: float) -> tuple[float, float, float]:
    """log S(z), F(z) and the density."""
    odds = math.exp(-abs(z))
    likelier = 1 / (1 + odds)
    below = likelier if z > 0 else odds * likelier
    return -larger(z, 0.0) - math.log1p(odds), below, odds * likelier * likelier


@helper
def _logistic(z: float, w: float) -> Six:
    side = -1.0 if w < 0 else 1.0
    value, below, density = _logistic_tail(side * z)
    if abs(w) == math.inf:
        return value, -side * below, -density, 0.0, 0.0, 0.0
    if w == 0:
        return 2 * value + z, 1 - 2 * below, -2 * density, 1.0, 0.0, -1.0
    # F(b) - F(a) = S(a) F(b) (1 - exp(a - b))
    log_end, above, end_density = _logistic_tail(-z - w)
    share = -math.expm1(-w)
    rate = w / share
    return (
        value + log_end + math.log(share),
        above - below,
        -density - end_density,
        w * above + rate - w,
        -w * end_density,
        -w * w * end_density - rate * (rate - w),
    )


@helper
def _mills(z: float) -> float:
    """The normal's S(z) over its density, far in the tail."""
    r = 1 / (z * z)
    return (1 - r * (1 - 3 * r * (1 - 5 * r * (1 - 7 * r * (1 - 9 * r * (1 - 11 * r)))))) / z


@helper
def _normal_above(z: float, w: float) -> tuple[float, float, float]:
    """log P of a piece that lies mostly above 0, and the density at each end over P."""
    log_density, bounded = -z * z / 2 - LOG_ROOT_2PI, w < math.inf
    if z > FAR:
        fall = math.exp(-w * (z + w / 2))
        near = 1 / (_mills(z) - fall * _mills(z + w))
        return log_density - math.log(near), near, near * fall
    beyond = math.erfc((z + w) * ROOT_HALF) / 2 if bounded else 0.0
    tail = math.erfc(abs(z) * ROOT_HALF) / 2
    inside = tail - beyond if z > 0 else 1 - tail - beyond
    value = math.log(inside) if z > 0 else math.log1p(-tail - beyond)
    far = math.exp(-(z + w) * (z + w) / 2 - LOG_ROOT_2PI) / inside if bounded else 0.0
    return value, math.exp(log_density) / inside, far


@helper
def _normal(z: float, w: float) -> Six:
    if w == 0:
        return -z * z / 2 - LOG_ROOT_2PI, -z, -1.0, 1.0, 0.0, -1.0
    if abs(w) == math.inf:
        side = -1.0 if w < 0 else 1.0
        value, hazard, _ = _normal_above(side * z, math.inf)
        return value, -side * hazard, hazard * (side * z - hazard), 0.0, 0.0, 0.0
    middle, end = z + w / 2, z + w
    if w * (1 + abs(middle)) < NARROW:
        spread = w * w / 12
        excess, slope = spread * (middle * middle - 1), middle * (spread - 1)
        value = math.log(w) + excess / 2 - middle * middle / 2 - LOG_ROOT_2PI
        cross = 2 * spread * middle + w * (spread - 1) / 2
        widening = excess - 1 + w * (cross + 2 * spread * middle) / 2
        return value, slope, spread - 1, 1 + excess + w * slope / 2, cross, widening
    value, near, far = _normal_above(z if middle > 0 else -end, w)
    at_start, at_end = (near, far) if middle > 0 else (far, near)
    slope, growth = at_end - at_start, w * at_end
    bend = z * at_start - end * at_end - slope * slope
    return value, slope, bend, growth, -growth * (end + slope), -growth * (w * end + growth)


@helper
def piece_terms(anchor: float, width: float, location: float, slope: float, family: int) -> Six:
    """A piece's log-probability, and its derivatives by the location a and the log-slope s: in the
    order a, s, aa, as, ss. A density is that of z."""
    if anchor == -math.inf:
        return 0.0 if width > 0 else -math.inf, 0.0, 0.0, 0.0, 0.0, 0.0
    u = slope * anchor
    if family == EXTREME_VALUE:
        value, by_z, by_zz, by_w, by_zw, by_ww = _extreme_value(u - location, slope * width)
    elif family == NORMAL:
        value, by_z, by_zz, by_w, by_zw, by_ww = _normal(u - location, slope * width)
    else:
        value, by_z, by_zz, by_w, by_zw, by_ww = _logistic(u - location, slope * width)
    by_s, cross = u * by_z + by_w, u * by_zz + by_zw
    return value, -by_z, by_s, by_zz, -cross, u * (cross + by_zw) + by_ww + by_s
