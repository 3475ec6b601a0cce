"""`ModeModels`: a model of each mode's lifetime, and the reliability with modes removed."""

from __future__ import annotations

import html
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastedf.arrays import Floats
from fastedf.curve.curve import plain
from fastedf.errors import DataError, warn
from fastedf.modes.fitting import fit_system
from fastedf.modes.rows import ModeRows
from fastedf.modes.system import ModeSurface, SeparateSystem, System
from fastedf.modes.tables import label_column
from fastedf.parametric import verdicts
from fastedf.parametric.fitting import fit_of, resolve
from fastedf.parametric.limits import Quantity
from fastedf.parametric.model import Model
from fastedf.parametric.result import MIRRORED, ParametricFit, _fractions
from fastedf.sample import Sample
from fastedf.sample.columns import as_numbers
from fastedf.table import Table, as_text

MAXIMA = ("regular", "local", "edge")


def fit_models(rows: ModeRows, dist: Any, known_params: Mapping[Any, Any] | None) -> ModeModels:
    dists = dist if isinstance(dist, Mapping) else dict.fromkeys(rows.names, dist)
    known = known_params or {}
    for mode in (*dists, *known):
        rows.code(mode)
    if lacking := [name for name in rows.names if name not in dists]:
        raise ValueError(f"dist has no family for the mode {lacking[0]!r}")
    models = [resolve(dists[name], known.get(name), None) for name in rows.names]
    for model in models:
        if model.discrete:
            raise ValueError(
                f"{model.name} is discrete, so that two modes could strike at once; choose a "
                "continuous family, and give each time as the interval it was rounded from"
            )
    return ModeModels(rows, models, fit_system(rows, models))


class ModeModels(Mapping[Any, ParametricFit]):
    """A read-only mapping of each mode to the model of the life that it alone would allow.

    `ModesResult.parametric` makes one. The modes are taken to be independent, which the data cannot
    show; every result `without` a mode rests on that. `without` is a list of modes, or one.
    """

    def __init__(self, rows: ModeRows, models: list[Model], system: System) -> None:
        self._rows, self._system = rows, system
        separate = isinstance(system, SeparateSystem)
        self._fits = {
            name: fit_of(part.surface if separate else ModeSurface(system, code), model, quiet=True)
            for code, (name, model, part) in enumerate(
                zip(rows.names, models, system.parts, strict=True)
            )
        }
        doubtful = [mode for mode, fit in self.items() if fit.status in verdicts.WARNINGS]
        if doubtful and not separate and (direction := system.found.direction) is not None:
            lead = np.abs(direction)
            doubtful = [max(doubtful, key=lambda m: lead[system.parts[rows.code(m)].place].sum())]
        for mode in doubtful:
            category = verdicts.WARNINGS[self[mode]._surface.found.status]
            warn(f"Mode {mode!r}: {self[mode].message}", category)

    def __getitem__(self, mode: Any) -> ParametricFit:
        return self._fits[mode]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._fits)

    def __len__(self) -> int:
        return len(self._fits)

    @property
    def sample(self) -> Sample:
        """The rows that were fitted."""
        return self._system.sample

    @property
    def status(self) -> str:
        """How the search ended, as for `ParametricFit`; of separate searches, the worst."""
        return self._system.found.status

    @property
    def converged(self) -> bool:
        """Whether a finite local maximum was verified."""
        return self.status in MAXIMA

    @property
    def loglik(self) -> float:
        """The joint log-likelihood; NaN if it is unbounded."""
        return np.nan if self.status == "unbounded" else float(self._system.found.value)

    @property
    def aic(self) -> float:
        """Akaike's criterion for all the models together; NaN under sampling weights."""
        counts = self.sample.weight_type == "count"
        return 2 * (len(self._system.found.at) - self.loglik) if counts else np.nan

    def _without(self, modes: Any) -> System:
        one = isinstance(modes, str) or not np.iterable(modes)
        one = one or (isinstance(modes, tuple) and modes in self)
        removed = {self._rows.code(mode) for mode in ([modes] if one else modes)}
        kept = [code for code in range(len(self)) if code not in removed]
        return self._system.keeping(kept) if removed else self._system

    def _times(self, t: ArrayLike) -> Floats:
        return as_numbers(t, "t", self.sample.unit)

    @np.errstate(all="ignore")
    def _logsf(self, t: ArrayLike, without: Any) -> Floats:
        system, times = self._without(without), self._times(t)
        unknown = np.isnan(times) | (system.found.status == "unbounded")
        return np.where(unknown, np.nan, system.logsf(system.found.at, times))

    def sf(self, t: ArrayLike, without: Any = ()) -> Any:
        """The reliability at time t.

        >>> import fastedf
        >>> sample = fastedf.Sample([1, 2, 3, 4], [1, 2, 3, None])
        >>> models = fastedf.fit_modes(sample, ["seal", "wear", "seal", ""]).parametric("expon")
        >>> round(models.sf(1), 4), round(models.sf(1, without=["seal"]), 4)
        (0.7408, 0.9048)
        """
        return plain(np.exp(self._logsf(t, without)))

    def cdf(self, t: ArrayLike, without: Any = ()) -> Any:
        """The fraction failed by time t, by any mode that is left."""
        return plain(0.0 - np.expm1(self._logsf(t, without)))

    def incidence(self, t: ArrayLike, mode: Any, without: Any = ()) -> Any:
        """The fraction that fails by this mode up to time t, while the others compete with it."""
        system, times = self._without(without), self._times(t)
        own = self._system.parts[self._rows.code(mode)].surface
        chances = system.chances_between(np.full(times.size, -np.inf), times.ravel())
        kept = np.array([part.surface is own for part in system.parts], float)
        return plain((kept @ chances).reshape(times.shape) + 0 * self.cdf(t, without))

    @np.errstate(all="ignore")
    def quantile(self, p: ArrayLike, without: Any = ()) -> Any:
        """The time by which the fraction p has failed: 0.1 gives the B10 life."""
        system, fractions = self._without(without), _fractions(p)
        times = [system.quantile(system.found.at, one) for one in fractions.ravel()]
        known = 1.0 if system.found.status != "unbounded" else np.nan
        return plain(known * np.reshape(times, fractions.shape))

    def sf_interval(
        self,
        t: ArrayLike,
        confidence_level: float = 0.95,
        method: str = "likelihood_ratio",
        *,
        without: Any = (),
        alternative: str = "two-sided",
    ) -> tuple[Any, Any]:
        """Limits for `sf`, with the options of `ParametricFit.confidence_interval`."""
        options = confidence_level, method, MIRRORED.get(alternative, alternative)
        high, low = self._hazard_limits(t, without, options)
        return plain(np.exp(-low)), plain(np.exp(-high))

    def confidence_interval(
        self,
        t: ArrayLike,
        confidence_level: float = 0.95,
        method: str = "likelihood_ratio",
        *,
        without: Any = (),
        alternative: str = "two-sided",
    ) -> tuple[Any, Any]:
        """Limits for `cdf`, with the options of `ParametricFit.confidence_interval`."""
        low, high = self._hazard_limits(t, without, (confidence_level, method, alternative))
        return plain(0.0 - np.expm1(-low)), plain(0.0 - np.expm1(-high))

    def quantile_interval(
        self,
        p: ArrayLike,
        confidence_level: float = 0.95,
        method: str = "likelihood_ratio",
        *,
        without: Any = (),
        alternative: str = "two-sided",
    ) -> tuple[Any, Any]:
        """Limits for `quantile`, with the options of `ParametricFit.confidence_interval`."""
        system, options = self._without(without), (confidence_level, method, alternative)
        low, high = _limits(system, system.life, _fractions(p), options)
        return plain(low), plain(high)

    def _hazard_limits(self, t: ArrayLike, without: Any, options: tuple[float, str, str]) -> Floats:
        """Limits for the cumulative hazard."""
        system = self._without(without)
        return _limits(
            system, lambda time: (partial(system.deviate, t=time), np.exp), self._times(t), options
        )

    def table(self) -> Table:
        """Each mode's family, and the estimate and standard error of each fitted parameter."""
        labels = label_column(self._rows.names)
        lines = [
            (code, fit.name, name, fit.params[name], fit.se.get(name, np.nan))
            for code, fit in enumerate(self.values())
            for name in fit.params
            if name in fit.se or (name, fit.params[name]) != ("loc", 0)
        ]
        names = "family", "parameter", "estimate", "se"
        columns = {name: [line[k] for line in lines] for k, name in enumerate(names, 1)}
        return Table({"mode": labels[[line[0] for line in lines]]} | columns)

    def _headline(self) -> str:
        verdict = "" if self.converged else f", not converged ({self.status.replace('_', ' ')})"
        return f"loglik={self.loglik:.4f}, aic={self.aic:.4f}{verdict}"

    def __repr__(self) -> str:
        models = "; ".join(f"{as_text(mode)}: {fit._described()}" for mode, fit in self.items())
        return f"<ModeModels: {models}; {self._headline()}>"

    def _repr_html_(self) -> str:
        return f"<p>ModeModels: {html.escape(self._headline())}</p>{self.table()._repr_html_()}"


@np.errstate(all="ignore")
def _limits(
    system: System,
    quantity_at: Callable[[float], tuple[Quantity, Callable[[Any], Any]]],
    values: Floats,
    options: tuple[float, str, str],
) -> Floats:
    """The limits of the quantity that each value names, carried back from its unbounded scale."""
    if system.found.status not in ("regular", "local"):
        raise DataError(
            "limits need a regular maximum of the likelihood, and these models have the status "
            f"{system.found.status!r}",
            advice="Hold a parameter with known_params, or choose a simpler family for that mode.",
        )
    limits = np.full((2, values.size), np.nan)
    for value in np.unique(values[~np.isnan(values)]):
        quantity, back = quantity_at(value)
        limits.T[values.ravel() == value] = back(np.array(system.peak.limits(quantity, *options)))
    return limits.reshape(2, *values.shape)
