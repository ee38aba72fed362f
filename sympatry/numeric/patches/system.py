"""The rates and the sparse Jacobian of a model on many patches."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy as sp
from scipy import sparse
from scipy.sparse import csgraph

from sympatry.numeric import inputs
from sympatry.numeric.extinction import extinction, softened
from sympatry.numeric.functions import Array, BroadcastingPrinter, functions, stacked, times_density
from sympatry.numeric.grids import axis
from sympatry.numeric.patches.tolerances import EXTINCT, NEGLIGIBLE, extinct
from sympatry.symbolic.errors import SympatryError
from sympatry.symbolic.language.values import Values
from sympatry.symbolic.models import checks, settings
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.networks.matrices import Links
from sympatry.symbolic.networks.patches import conserved, movements

_MOST_EXPLICIT = 3e4  # steps that stability alone may force on an explicit method
_STABLE_STEP = 6  # DOP853 is stable while the step times the largest eigenvalue is below this


class PatchSystem:
    """The state is each variable in every patch, one variable after another.

    Attributes
    ----------
    local
        The values that differ between patches, by name.
    more
        The values of symbols that only the rates of migration mention.
    p
        The parameters, with a column for each patch.
    blocks
        For each variable, the matrix that gives each patch's arrivals less its departures.
    flows
        All of those, on one diagonal.
    """

    def __init__(self, model: Model, migration: Any, values: Values | None) -> None:
        settings.require_model(model)
        model._require_ode(
            "the sparse solver for patches", "it keeps no history and takes no whole steps"
        )
        for trigger in model.triggers:
            cause = f"the trigger '{trigger}' is beyond the sparse solver"
            remedy = "For a few patches, integrate takes metapopulation(model, migration)."
            raise SympatryError(cause, remedy, model._place(trigger))
        self.moves = movements(model, migration)
        self.labels = list(next(iter(self.moves.values())).labels)
        self._sort_values(model, {str(name): value for name, value in (values or {}).items()})
        self.functions = functions(self.model)
        self._solved = self.functions
        self._extinction = extinction(self.functions)
        self._may_soften = bool(self._extinction.roots)
        self.divisors = self._extinction.divisors
        self.p = self._parameters()
        self.blocks = self._migration_blocks()
        self.flows = sparse.csr_array(sparse.block_diag(self.blocks))

    def each(self, value: Any, name: str) -> Array:
        """One number for each patch, from a number, a list, or a mapping by label."""
        if "patch" in getattr(value, "dims", ()):
            value = value.to_series()
        if hasattr(value, "items"):
            labelled = {str(label): entry for label, entry in value.items()}
            for label in sorted(labelled.keys() ^ set(self.labels)):
                cause = f"{name} and the migration differ in the patch '{label}'"
                raise SympatryError(cause, "Give a value for each label.")
            value = [labelled[label] for label in self.labels]
        if not np.ndim(value):
            return np.full(len(self.labels), inputs.number(value, name))
        numbers = axis(value, name)
        if len(numbers) != len(self.labels):
            cause = f"{name} has {len(numbers)} values for {len(self.labels)} patches"
            raise SympatryError(cause, "Give one each.")
        return numbers

    def start(self) -> Array:
        """As in `metapopulation`, a fixed total is shared out; but a list is taken as it is."""
        model = self.model
        shared = {x for total in conserved(model) if total.fixed for x in total.weights}
        rows = []
        for x in model.variables:
            row = self._in_each_patch(x)
            is_shared = x in shared and x.name not in self.local
            rows.append(row / len(self.labels) if is_shared else row)
        for k in np.flatnonzero(self.functions.non_negative):
            if rows[k].min() < 0:
                raise inputs.negative_start(model, model.variables[k], f"{rows[k].min():g}")
        return np.array(rows, dtype=float)

    def rates(self, t: float, y: Array) -> Array:
        x = y.reshape(-1, len(self.labels))
        is_delicate = self._extinction.is_delicate
        local = self._near_extinction(t, x) if is_delicate else self._solved.rates_at(t, x, self.p)
        return local.ravel() + self.flows @ y

    def soften_roots(self, tolerance: float) -> bool:
        """For a solver that has failed. False if that changes nothing."""
        if not self._may_soften:
            return False
        self._may_soften = False
        self._solved = softened(self.functions, self.p, tolerance)
        return self._solved is not self.functions

    def has_overshot(self, t: float, y: Array, noise: float) -> bool:
        """Whether a steep root has carried a population past zero, though it has an inflow."""
        if not self._may_soften:
            return False
        is_negative = np.repeat(self.functions.non_negative, len(self.labels)) & (y < -noise)
        return bool(is_negative.any() and (self.rates(t, y)[is_negative] > 0).any())

    def has_value(self, t: float, y: Array, tolerance: float) -> bool:
        """A softened root has a value just below zero, where the model's own may have none."""
        if self._solved is self.functions:
            return True
        x = y.reshape(-1, len(self.labels))
        suspects = np.flatnonzero((x[self.functions.non_negative] < -tolerance).any(axis=0))
        return all(self._extinction.has_value(t, x[:, k], self.p[:, k]) for k in suspects)

    def jacobian(self, t: float, y: Array) -> Any:
        """A rate x·g, with g per head, has the slopes x·∂g, and g more on the diagonal."""
        compiled = self._solved
        patches = len(self.labels)
        x = y.reshape(-1, patches)
        per_head = compiled.proportional[:, None]
        rows, columns, slopes_at = compiled.growth_slopes
        slopes = stacked(slopes_at(t, x, self.p), (patches,))
        entries = times_density(slopes, np.where(per_head, x, 1)[rows])
        growth = stacked(compiled.growth_at(t, x, self.p), (patches,))
        diagonal = sparse.diags_array(np.where(per_head, growth, 0).ravel())

        def in_every_patch(variables: Any) -> Any:
            return (variables[:, None] * patches + np.arange(patches)).ravel()

        places = in_every_patch(rows), in_every_patch(columns)
        local = sparse.coo_array((entries.ravel(), places), self.flows.shape) + diagonal
        return (local + self.flows).tocsc()

    def is_stiff(self, t: float, y: Array, until: float) -> bool:
        """The norm of the Jacobian bounds its eigenvalues."""
        forced_steps = norm_of(self.jacobian(t, y)) * (until - t) / _STABLE_STEP
        return _MOST_EXPLICIT < forced_steps < np.inf

    def conserved_sums(self) -> int:
        """A total is conserved over each part of the landscape that its members link."""
        position = {x: k for k, x in enumerate(self.model.variables)}
        count = 0
        for total in conserved(self.model):
            links = sum(abs(self.blocks[position[x]]) for x in total.weights)
            parts, _ = csgraph.connected_components(sparse.csr_matrix(links), directed=False)
            count += parts
        return count

    def _near_extinction(self, t: float, x: Array) -> Array:
        """The rates within each patch, mended where floats fail them."""
        local = self._solved.rates_at(t, x, self.p)
        if self.divisors:
            # What is extinct neither falls further nor grows by itself, but it may be settled anew.
            # An exact zero is left to the limit below, which may not exist.
            gone = extinct(self.divisors, x) & (x != 0)
            if gone.any():
                x = np.where(gone, EXTINCT, x)
                local = self._solved.rates_at(t, x, self.p)
                local[gone & (np.abs(local) < NEGLIGIBLE)] = 0
        for patch in np.flatnonzero(~np.isfinite(local).all(axis=0)):
            local[:, patch] = self._extinction.rates(t, x[:, patch], self.p[:, patch])
        return local

    def _sort_values(self, model: Model, given: dict[str, Any]) -> None:
        """Into those of each patch, those of the migration alone, and those of the model."""
        own = {symbol.name for symbol in (*model.variables, *model.parameters)}
        foreign = set()
        for links in self.moves.values():
            if links.is_symbolic:
                foreign |= {symbol.name for symbol in sp.Tuple(*links.given).free_symbols} - own
        self.local = {}
        for name, value in given.items():
            if np.ndim(value) or isinstance(value, Mapping):
                self.local[name] = self.each(value, name)
        self.more = {name: value for name, value in given.items() if name in foreign}
        common = {n: v for n, v in given.items() if n not in self.local and n not in foreign}
        self.model = model.with_values(common)
        for name in self.local.keys() - own:
            self.model.with_values({name: 0})  # which says that nothing is called so

        # A parameter such as B = 2*k at start differs between patches if k does.
        formulas = {s: v for s, v in self.model.values.items() if s.name not in self.local}
        formulas = {s: model.written_out(formula) for s, formula in formulas.items()}
        self._formulas = checks.resolved(model, formulas)
        for p in self.model._derived:
            read = self._formulas.get(p, p).free_symbols
            if any(symbol.name in self.local for symbol in read):
                self.local[p.name] = self._in_each_patch(p)

    def _in_each_patch(self, symbol: sp.Symbol) -> Array:
        """Its initial value, which may be a formula in values that differ between patches."""
        formula = self._formulas.get(symbol, symbol)
        symbols = list(formula.free_symbols)
        common = settings.numbers(self.model, [s for s in symbols if s.name not in self.local])
        values = [float(common[s]) if s in common else self.local[s.name] for s in symbols]
        found = sp.lambdify(symbols, formula, "scipy", BroadcastingPrinter(), dummify=True)(*values)
        return np.broadcast_to(found, len(self.labels)).astype(float)

    def _parameters(self) -> Array:
        """One that nothing needs may lack a value, and is then NaN."""
        used = inputs.used_parameters(self.functions)
        settings.numbers(self.model, [p for p in used if p.name not in self.local])
        rows = []
        for p, value in zip(self.model.parameters, inputs.parameters(self.model), strict=True):
            rows.append(self.local.get(p.name, np.full(len(self.labels), value)))
        return np.reshape(rows, (-1, len(self.labels)))

    def _migration_blocks(self) -> list[Any]:
        model = self.model
        known = {s.name: v for s, v in checks.numbers(model).items() if s in model.parameters}
        known = {name: v for name, v in (known | self.more).items() if name not in self.local}
        # Variables that move alike share one matrix.
        distinct = {id(links): links for links in self.moves.values()}
        flows = {key: _flows(links, known) for key, links in distinct.items()}
        still = sparse.csr_array((len(self.labels),) * 2)
        return [flows[id(self.moves[x])] if x in self.moves else still for x in model.variables]


def _flows(links: Links, known: Mapping[str, Any]) -> Any:
    """The matrix that gives each patch's arrivals less its departures."""
    rates = _rates_at_values(links, known) if links.is_symbolic else links.floats
    size = len(links.labels)
    arrivals = sparse.csr_array((rates, (links.targets, links.sources)), (size, size))
    departures = np.bincount(links.sources, rates, size).astype(float)
    return arrivals - sparse.diags_array(departures)


def _rates_at_values(links: Links, known: Mapping[str, Any]) -> Array:
    rates = np.zeros(len(links))
    for k, rate in enumerate(links.given):
        for symbol in (s for s in rate.free_symbols if s.name not in known):
            remedy = "Give it one number in values."
            remedy += " For rates that depend on the state, use metapopulation."
            raise links.error(k, f"mentions {symbol}, which has no one value", remedy)
        value = rate.subs({s: known[s.name] for s in rate.free_symbols})
        rates[k] = inputs.number(value, "a rate of migration")
    return rates


def norm_of(matrix: Any) -> float:
    """The greatest sum of absolute values in a column."""
    return float(abs(matrix).sum(axis=0).max())
