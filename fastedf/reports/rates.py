"""The failure rate in words."""

from fastedf.reports.words import UNIT_NAMES, unit_name
from fastedf.sample import Sample


def rate_unit(sample: Sample, per: str | None) -> str | None:
    """What a rate is counted per, such as "year", if that is known."""
    name = UNIT_NAMES[per] if per else unit_name(sample)
    return name and name.removesuffix("s")


def rate_name(sample: Sample, per: str | None) -> str:
    unit = rate_unit(sample, per)
    return f"Failure rate per {unit}" if unit else "Failure rate"
