"""What `lna`, `master_equation` and `compete` return."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import sympy as sp

from sympatry.numeric import inputs
from sympatry.numeric.functions import Array
from sympatry.numeric.grids import axis
from sympatry.symbolic.errors import SympatryError, variables_named
from sympatry.symbolic.language.values import whole_number
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.named import Named
from sympatry.symbolic.presentation.report import Layout, Report
from sympatry.symbolic.tables.results import Row, Table

if TYPE_CHECKING:
    import xarray as xr

    from sympatry.numeric.landscapes.landscape import Landscape
    from sympatry.numeric.predictions import Prediction

NO_EXTINCTION = "no extinction"


@dataclass(frozen=True, eq=False)
class Fluctuations:
    """About one equilibrium. The matrices are over all the variables: NumPy arrays, or SymPy matrices.

    In symbols, `row` is the table's row, whose conditions say where the formulas hold, and a long covariance is written
    in names for the entries of the other two matrices, which `where` explains.
    """

    support: tuple[sp.Symbol, ...]
    point: Mapping[sp.Symbol, Any]
    covariance: Any
    jacobian: Any
    diffusion: Any
    row: Row | None = None
    where: Mapping[sp.Symbol, sp.Expr] = field(default_factory=Named)


@dataclass(frozen=True, repr=False, eq=False)
class LinearNoise(Report):
    """The stationary fluctuations about each stable equilibrium. `table` is None unless they are in symbols."""

    model: Model
    variables: tuple[sp.Symbol, ...]
    values: Mapping[sp.Symbol, sp.Expr]
    equilibria: tuple[Fluctuations, ...]
    certified: bool  # that the list of equilibria is whole, and exact
    table: Table | None = None

    @staticmethod
    def _layout() -> Layout:
        from sympatry.stochastic.render import linear_noise

        return linear_noise

    def spectrum(self, frequencies: Any = None, equilibrium: int = 0) -> xr.Dataset:
        """Each variable's power at these angular frequencies, the diagonal of (iω − J)⁻¹ B (−iω − Jᵀ)⁻¹.

        Its integral over all ω, of either sign, is 2π times the variance.
        """
        import xarray as xr

        from sympatry.stochastic.linear_noise import power

        if self.table is not None:
            raise SympatryError("a spectrum needs numbers", "Call lna without symbolic.")
        about = self.equilibria[whole_number(equilibrium, "the equilibrium", 0, len(self.equilibria) - 1)]
        omega, powers = power(self.model, about, None if frequencies is None else axis(frequencies, "frequency"))
        data = {x.name: ("angular-frequency", row) for x, row in zip(self.variables, powers, strict=True)}
        return xr.Dataset(data, {"angular-frequency": omega}, inputs.record(self.model, "spectrum"))


@dataclass(frozen=True, repr=False, eq=False)
class Distribution(Report):
    """The probability of each of `states` (rows) in the long run; given survival, if it is quasi-stationary.

    `extinction_time` is the mean from the initial state and `lifetime` that from this distribution; `outcomes` has the
    chance of each way to end. `truncation` is the probability of the states at which an event was left out, because it
    led past `limits`, and `time_error` the relative error that this may leave in the times. If extinction comes before
    any distribution forms, the probabilities are NaN.
    """

    model: Model
    variables: tuple[sp.Symbol, ...]
    values: Mapping[sp.Symbol, sp.Expr]
    kind: Literal["stationary", "quasi-stationary"]
    states: Array
    probabilities: Array
    extinction_time: float | None
    lifetime: float | None
    outcomes: Mapping[str, float]
    truncation: float
    time_error: float
    limits: Mapping[sp.Symbol, float]
    _units: Array

    @staticmethod
    def _layout() -> Layout:
        from sympatry.stochastic.render import distribution

        return distribution

    @property
    def mean(self) -> Array:
        return self.probabilities @ self.states

    @property
    def covariance(self) -> Array:
        deviations = self.states - self.mean
        return (deviations.T * self.probabilities) @ deviations

    def marginal(self, variable: str | sp.Symbol) -> xr.DataArray:
        """The probability of each value of one variable."""
        import xarray as xr

        (k,) = variables_named([variable], self.variables)
        values, positions = np.unique(self.states[:, k], return_inverse=True)
        return xr.DataArray(np.bincount(positions, self.probabilities), {str(variable): values}, name="probability")


@dataclass(frozen=True, repr=False, eq=False)
class Competition(Report):
    """`mean` and `sd` are over the runs, of each one's occupancy in the window; their last axis is the species.

    `runs` has each species over `run` and `time`, `richness`, and for each run `x1-window`, `x1-fluctuation` and
    `x1-extinction-time`. Where they are kept it has `x1-incidence`, `x1-degree` and `last-occupant` over `patch` too.
    """

    landscape: Landscape
    species: tuple[str, ...]
    runs: xr.Dataset
    predictions: Mapping[str, Prediction]
    notes: tuple[str, ...]

    @staticmethod
    def _layout() -> Layout:
        from sympatry.stochastic.render import competition

        return competition

    @property
    def mean(self) -> Array:
        return self._per_run("window").mean(axis=-2)

    @property
    def sd(self) -> Array:
        windows = self._per_run("window")
        return windows.std(axis=-2, ddof=1) if windows.shape[-2] > 1 else np.full_like(self.mean, np.nan)

    @property
    def surviving(self) -> Array:
        """The share of the runs in which each species is there at the end."""
        return np.isnan(self._per_run("extinction-time")).mean(axis=-2)

    def _per_run(self, name: str) -> Array:
        return np.stack([self.runs[f"{x}-{name}"].values for x in self.species], axis=-1)
