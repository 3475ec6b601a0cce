"""The first stage: a caller's columns become a checked, immutable `Sample`."""

from fastedf.sample.sample import Sample, frame_labelled
from fastedf.sample.sets import Sets

__all__ = ["Sample", "Sets", "frame_labelled"]
