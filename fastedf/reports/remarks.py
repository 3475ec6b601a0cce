"""The sentences of a curve's report."""

from collections.abc import Iterator, Mapping

import numpy as np

from fastedf.curve import FittedCurve
from fastedf.curve.cautions import listed
from fastedf.reports.words import counted, short, with_unit
from fastedf.sample import Sample
from fastedf.table import as_text

# In a fleet of many times this number, the report names the age that no more than so many pass.
HANDFUL, FLEET = 10, 10


def units_and_failures(sample: Sample) -> str:
    weights = sample.weights
    failed, total = weights.sum(where=sample.right < np.inf), weights.sum()
    text = counted(total, "unit")
    if sample.weight_type == "sampling":
        text = f"{counted(len(sample), 'sampled row')} that stand for {text}"
    elif sample._weights is not None:
        text += f" in {counted(len(sample), 'row')}"
    if failed in (0, total):
        return f"{text}: {'all' if failed else 'none'} failed"
    return f"{text}: {failed:,.10g} failed, {total - failed:,.10g} not yet"


def columns(sample: Sample) -> Iterator[tuple[str, str]]:
    """Which column of a file or a frame played each role, and which played none."""

    def named(column: object) -> str:
        parts = column if isinstance(column, list | tuple) else [column]
        return " and ".join(f'"{as_text(str(part))}"' for part in parts)

    if roles := sample.roles:
        yield "Columns", ", ".join(f"{role} = {named(name)}" for role, name in roles.items())
    if unused := sample.unused:
        yield "Not used", ", ".join(map(named, unused))


def given(curve: FittedCurve) -> str:
    """Truncation conditions the estimate, whether or not the caller does."""
    (after, until), sample = curve.given, curve.sample
    first, last = sample.trunc_left.min(), sample.trunc_right.max()
    named = [
        ("above {}", after, after > -np.inf),
        ("at most {}", until, until < np.inf),
        ("from {} (the first entry)", first, first > after and first != 0),
        ("up to {} (the last window's end)", last, last < until),
    ]
    limits = [form.format(with_unit(as_text(t), sample)) for form, t, holds in named if holds]
    return "a lifetime " + " and ".join(limits) if limits else ""


def life(sample: Sample, time: float, earliest: float, latest: float, *limits: float) -> str:
    """A quantile, with the cell that holds it and its confidence limits."""
    if np.isinf(earliest) and np.isinf(latest):
        text = "unknown"
    elif np.isnan(time) and np.isinf(latest):
        text = f"not reached: above {with_unit(short(earliest), sample)}"
    elif np.isnan(time):
        text = f"at most {with_unit(short(latest), sample)}"
    else:
        text = with_unit(short(time), sample)
        if short(earliest) != short(latest):
            text += f" (somewhere from {short(earliest)} to {short(latest)})"
    if not limits:
        return text
    low, high = (short(limit) if np.isfinite(limit) else None for limit in limits)
    if low and high:
        return f"{text}; limits {low} to {high}"
    if low or high:
        return f"{text}; lower limit {low}" if low else f"{text}; upper limit {high}"
    return f"{text}; too few units for limits"


def beyond(curve: FittedCurve) -> str:
    """What is left when the data end."""
    sample, (start, end) = curve.sample, curve.intervals[-1]
    if end < np.inf or start == -np.inf:
        return ""
    text = f"the data do not say when units older than {with_unit(short(start), sample)} fail"
    if sample.weight_type == "count" and sample.weights.sum() >= FLEET * HANDFUL:
        # Rows of less than a unit may leave these short of a handful, and then nothing is said.
        oldest = np.argpartition(-sample.left, min(HANDFUL, len(sample) - 1))[: HANDFUL + 1]
        ages, weights = sample.left[oldest], sample.weights[oldest]
        crowded = [age for age in ages.tolist() if weights[ages >= age].sum() > HANDFUL]
        if crowded and (age := max(crowded)) > 0 and short(age) != short(start):
            few = weights[ages > age].sum()
            text += f"; past {short(age)} the curve rests on {counted(few, 'unit')}"
    return text


def thin_stretches(sample: Sample, useful: Mapping[str, float]) -> str:
    """`useful` has the keywords of `conditional` that leave those stretches out."""
    causes = {"after": "are at risk before", "until": "could be seen to fail after"}
    cause = " or ".join(
        f"{causes[key]} {with_unit(as_text(t), sample)}" for key, t in useful.items()
    )
    values = {key: repr(t).removesuffix(".0") for key, t in useful.items()}
    call = ", ".join(f"{key}={value}" for key, value in values.items())
    flags = " ".join(f"--{key} {value}" for key, value in values.items())
    return (
        f"The limits are wide because few units {cause}. For narrower ones, leave that stretch "
        f"out with conditional({call}), or {flags}."
    )


def certificate(curve: FittedCurve) -> str:
    proof = curve.certificate
    if not proof.converged:
        text = "NOT CONVERGED" if proof.n_iter else "NOT THE MAXIMUM of the likelihood"
    elif not proof.concave:
        text = "converged; with such data a more likely curve cannot be ruled out"
    elif len(curve.breaks):
        text = "verified as the supremum of the likelihood"
    else:
        text = "verified as the global maximum of the likelihood"
    return text if proof.method == "auto" else f"{text} (method {as_text(proof.method)})"


def status(curve: FittedCurve) -> str:
    if curve.support.status == "not_attained":
        places = listed(curve.breaks, "between {} and {}")
        return f"NOT ATTAINED: the curve breaks {places}; condition on a range without a break"
    if curve.support.status == "not_unique":
        places = listed(curve.support.open_stretches, "from {} to {}")
        return f"NOT UNIQUE: the data do not say how the failures are shared {places}"
    return ""


def details(curve: FittedCurve) -> list[tuple[str, str]]:
    proof = curve.certificate
    how = counted(proof.n_iter, "iteration") if proof.n_iter else "closed form"
    concave = "" if proof.concave else "; not concave, so this proves a stationary point"
    return [
        ("Estimate", f"{counted(len(curve.mass), 'cell')} with mass; {curve.support.status}"),
        ("Log-likelihood", f"{proof.loglik:.6f}"),
        ("Kuhn-Tucker gap", f"{proof.kkt_gap:.2g}, tolerance {proof.tol:g}; {how}{concave}"),
    ]
