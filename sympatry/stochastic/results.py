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
    """The linear noise about one equilibrium.

    The matrices are over all the variables. They are NumPy arrays, or in symbols SymPy matrices.

    Attributes
    ----------
    support
        The variables that are not zero at the equilibrium.
    point
        The equilibrium, which is the mean.
    covariance
        The stationary covariance C, which solves J C + C Jᵀ + B = 0.
    jacobian
        The Jacobian J at the equilibrium.
    diffusion
        The diffusion matrix B at the equilibrium.
    row
        In symbols, the table's row, whose conditions say where the formulas hold; otherwise None.
    where
        A long covariance is written in names for the entries of J and B. This gives their formulas.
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
    """The stationary fluctuations about each stable equilibrium, as `lna` gives them.

    Attributes
    ----------
    model
        The model that was analysed.
    variables
        Its variables, in the order of the matrices' rows and columns.
    values
        The values that were given to parameters.
    equilibria
        The fluctuations about each equilibrium.
    certified
        Whether the list of equilibria is whole, and exact.
    table
        In symbols, the table that the equilibria come from; otherwise None.
    """

    model: Model
    variables: tuple[sp.Symbol, ...]
    values: Mapping[sp.Symbol, sp.Expr]
    equilibria: tuple[Fluctuations, ...]
    certified: bool
    table: Table | None = None

    @staticmethod
    def _layout() -> Layout:
        from sympatry.stochastic.render import linear_noise

        return linear_noise

    def spectrum(self, frequencies: Any = None, equilibrium: int = 0) -> xr.Dataset:
        """Give each variable's power spectrum, the diagonal of (iω − J)⁻¹ B (−iω − Jᵀ)⁻¹.

        Its integral over all ω, of either sign, is 2π times the variance. It needs a result in
        numbers.

        Parameters
        ----------
        frequencies
            The angular frequencies ω. By default, about 400 that span the eigenvalues of J.
        equilibrium
            The position of the equilibrium in `equilibria`.

        Returns
        -------
        xarray.Dataset
            The power of each variable over `angular-frequency`.

        Examples
        --------
        >>> noise = sy.lna(sy.load("examples/gene.model"))
        >>> noise.spectrum([0, 1])["M"].values.round(6)
        array([40., 20.])
        """
        import xarray as xr

        from sympatry.stochastic.linear_noise import power

        if self.table is not None:
            raise SympatryError("a spectrum needs numbers", "Call lna without symbolic.")
        about = self.equilibria[
            whole_number(equilibrium, "the equilibrium", 0, len(self.equilibria) - 1)
        ]
        omega, powers = power(
            self.model, about, None if frequencies is None else axis(frequencies, "frequency")
        )
        data = {
            x.name: ("angular-frequency", row)
            for x, row in zip(self.variables, powers, strict=True)
        }
        return xr.Dataset(data, {"angular-frequency": omega}, inputs.record(self.model, "spectrum"))


@dataclass(frozen=True, repr=False, eq=False)
class Distribution(Report):
    """The distribution of a model's states in the long run, as `master_equation` gives it.

    Attributes
    ----------
    model
        The model that was analysed.
    variables
        Its variables, in the order of the columns of `states`.
    values
        The values that it was analysed at.
    kind
        `"quasi-stationary"` if a run can end, so that the probabilities are conditioned on
        survival; otherwise `"stationary"`.
    states
        A row for each state.
    probabilities
        The probability of each state. They are NaN if extinction comes before any distribution
        forms.
    extinction_time
        The mean time to extinction from the initial state, or None if the distribution is
        stationary. It is infinite if it is too long to compute.
    lifetime
        The same, but from this distribution.
    outcomes
        The chance of each way to end, by the names of the variables that are lost.
    truncation
        The probability of the states at which an event was left out, because it led past `limits`.
    time_error
        The relative error that the truncation may leave in the times.
    limits
        The largest value that is included, for each variable that was cut off.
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
        """The mean of each variable."""
        return self.probabilities @ self.states

    @property
    def covariance(self) -> Array:
        """The covariance matrix of the variables."""
        deviations = self.states - self.mean
        return (deviations.T * self.probabilities) @ deviations

    def marginal(self, variable: str | sp.Symbol) -> xr.DataArray:
        """Give the distribution of one variable.

        Parameters
        ----------
        variable
            Its name or its symbol.

        Returns
        -------
        xarray.DataArray
            The probability of each of its values.
        """
        import xarray as xr

        (k,) = variables_named([variable], self.variables)
        values, positions = np.unique(self.states[:, k], return_inverse=True)
        return xr.DataArray(
            np.bincount(positions, self.probabilities), {str(variable): values}, name="probability"
        )


@dataclass(frozen=True, repr=False, eq=False)
class Competition(Report):
    """The runs of ranked species and the predictions for them, as `compete` gives them.

    In `mean`, `sd` and `surviving`, the last axis is the species, and any before it are those of
    `vary`.

    Attributes
    ----------
    landscape
        The landscape, or that of the first run if they differ.
    species
        The names `x1`, `x2`, …, best first.
    runs
        Each species' occupancy, and `richness`, over `run` and `time`. For each run, `x1-window` is
        the mean occupancy in the window, `x1-fluctuation` its standard deviation there, and
        `x1-extinction-time` the step at which the species was lost. If incidences are kept, there
        are also `x1-incidence`, `x1-degree` and `last-occupant` (0 for none) over `patch`.
    predictions
        Those of the mean fields `"moments"`, `"classes"` and `"nodes"`, which have an equation for
        each species, each class of degree and each patch; and that of `"links"`, the pair
        approximation, which has a joint law for the two ends of each link.
    notes
        Sentences on where a prediction differs from the runs, or cannot be trusted.
    trusted
        The name of the prediction that suits this landscape best; None if there are none.
    advice
        Why it does, and what it may still get wrong.
    """

    landscape: Landscape
    species: tuple[str, ...]
    runs: xr.Dataset
    predictions: Mapping[str, Prediction]
    notes: tuple[str, ...]
    trusted: str | None = None
    advice: str = ""

    @staticmethod
    def _layout() -> Layout:
        from sympatry.stochastic.render import competition

        return competition

    @property
    def mean(self) -> Array:
        """The mean over the runs of each species' occupancy in the window."""
        return self._per_run("window").mean(axis=-2)

    @property
    def sd(self) -> Array:
        """The standard deviation of that occupancy among the runs; NaN for one run."""
        windows = self._per_run("window")
        return (
            windows.std(axis=-2, ddof=1)
            if windows.shape[-2] > 1
            else np.full_like(self.mean, np.nan)
        )

    @property
    def surviving(self) -> Array:
        """The share of the runs in which each species is there at the end."""
        return np.isnan(self._per_run("extinction-time")).mean(axis=-2)

    def _per_run(self, name: str) -> Array:
        return np.stack([self.runs[f"{x}-{name}"].values for x in self.species], axis=-1)
