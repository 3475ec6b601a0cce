"""What the working set and Newton's step ask of a likelihood, so that other models can use them."""

from __future__ import annotations

from typing import NamedTuple, Protocol

from fastedf.arrays import Bools, Floats, Indices, Longs
from fastedf.kernels.likelihood import Point
from fastedf.solver.hessian import Hessian


class Quadratic(NamedTuple):
    """A second-order model of the likelihood, and the `least` step that each cell may take."""

    hessian: Hessian
    gradient: Floats
    least: Floats

    @property
    def blocked(self) -> Bools:
        """The empty cells that the gradient would not fill."""
        return (self.least == 0) & (self.gradient <= 0)


class Check(NamedTuple):
    """For each cell, `excess` is Turnbull's g / c - 1 there, and `score` the positive part of the
    gradient; `gap` is the largest excess."""

    x: Floats
    score: Floats
    excess: Floats
    gap: float


class Likelihood(Protocol):
    """A function of one non-negative variable a cell. `Objective` documents the methods."""

    n_cells: int
    ranges: Indices
    ill_conditioned: bool

    def at(self, x: Floats) -> Point: ...

    def update(self, point: Point) -> None: ...

    def move(self, point: Point, start: Floats, step: Floats, length: float) -> float: ...

    def value(self, point: Point) -> tuple[float, Floats]: ...

    def gain(self, point: Point, x: Floats) -> tuple[float, float]: ...

    def kkt_residual(self, point: Point) -> float: ...

    def quadratic(self, point: Point, *, for_step: bool = False) -> Quadratic: ...

    def largest_relative_change(self, x: Floats, step: Floats) -> float: ...

    def observed_below_zero(self, values: Floats) -> Indices: ...

    def restricted(self, chosen: Bools) -> tuple[Likelihood, Indices]: ...

    def embedded(self, point: Point, cells: Longs, origin: Indices) -> Point: ...


class Certifiable(Protocol):
    """A likelihood with its certificate, and the cells that are `barred` from the working set."""

    @property
    def objective(self) -> Likelihood: ...

    @property
    def barred(self) -> Indices: ...

    def check(self, point: Point) -> Check: ...
