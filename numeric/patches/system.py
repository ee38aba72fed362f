"""The rates and the sparse Jacobian of a model on many patches."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy as sp
from scipy import sparse
from scipy.sparse import csgraph

from sympatry.numeric import inputs
from sympatry.numeric.extinction import extinction
from sympatry.numeric.functions import Array, functions, stacked, times_density
from sympatry.numeric.grids import axis
from sympatry.symbolic.errors import SympatryError
from sympatry.symbolic.language.values import Values
from sympatry.symbolic.models import checks, settings
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.networks.matrices import Links
from sympatry.symbolic.networks.patches import conserved, movements

if TYPE_CHECKING:
    pass

_MOST_EXPLICIT = 3e4  # steps that stability alone may force on an explicit method


class PatchSystem:
    """The state is each variable in every patch, one variable after another."""

    def __init__(self, model: Model, migration: Any, values: Values | None) -> None:
        settings.require_model(model)
        for trigger in model.triggers:
            remedy = "For a few patches, integrate takes metapopulation(model, migration)."
            raise SympatryError(f"the trigger '{trigger}' is beyond the sparse solver", remedy, model._place(trigger))
        self.moves = movements(model, migration)
        self.labels = list(next(iter(self.moves.values())).labels)
        own = {symbol.name for symbol in (*model.variables, *model.parameters)}
        used = {
            s.name for links in self.moves.values() if links.is_symbolic for v in links.given for s in v.free_symbols
        }
        given = {str(name): value for name, value in (values or {}).items()}
        self.local = {
            name: self.each(value, name)
            for name, value in given.items()
            if np.ndim(value) or isinstance(value, Mapping)
        }
        self.model = model.with_values({n: v for n, v in given.items() if n not in self.local and n not in used - own})
        self.functions = functions(self.model)
        self._extinction = extinction(self.functions)
        for name in self.local.keys() - own:
            self.model.with_values({name: 0})
        known = {s.name: value for s, value in checks.numbers(self.model).items() if s in model.parameters}
        settings.numbers(self.model, [p for p in inputs.used_parameters(self.functions) if p.name not in self.local])
        self.p = np.array(
            [
                self.local.get(p.name, np.full(len(self.labels), float(known.get(p.name, np.nan))))
                for p in model.parameters
            ]
        )
        self.more = {name: value for name, value in given.items() if name in used - own}
        known |= self.more
        still = sparse.csr_array((len(self.labels),) * 2)
        flows = {
            id(links): _flows(links, {n: v for n, v in known.items() if n not in self.local})
            for links in self.moves.values()
        }
        self.blocks = [flows[id(self.moves[x])] if x in self.moves else still for x in model.variables]
        self.flows = sparse.csr_array(sparse.block_diag(self.blocks))

    def each(self, value: Any, name: str) -> Array:
        value = value.to_series() if "patch" in getattr(value, "dims", ()) else value
        if hasattr(value, "items"):
            labelled = {str(label): entry for label, entry in value.items()}
            for label in sorted(labelled.keys() ^ set(self.labels)):
                raise SympatryError(
                    f"{name} and the migration differ in the patch '{label}'", "Give a value for each label."
                )
            value = [labelled[label] for label in self.labels]
        numbers = axis(value, name) if np.ndim(value) else np.full(len(self.labels), inputs.number(value, name))
        if len(numbers) != len(self.labels):
            raise SympatryError(f"{name} has {len(numbers)} values for {len(self.labels)} patches", "Give one each.")
        return numbers

    def start(self) -> Array:
        """As in `metapopulation`, a total that the model fixes is shared out; but a list is taken as it is."""
        model, shared = self.model, {x for total in conserved(self.model) if total.fixed for x in total.weights}
        known = checks.resolved(
            model, {s: model.written_out(v) for s, v in model.values.items() if s.name not in self.local}
        )
        rows = []
        for x in model.variables:
            if x.name in self.local:
                rows.append(self.local[x.name])
                continue
            symbols = list((value := known.get(x, x)).free_symbols)
            numbers = settings.numbers(model, [s for s in symbols if s.name not in self.local])
            found = sp.lambdify(symbols, value, dummify=True)(
                *(self.local[s.name] if s.name in self.local else float(numbers[s]) for s in symbols)
            )
            rows.append(np.broadcast_to(found, len(self.labels)) / (len(self.labels) if x in shared else 1))
        for x, row, is_signed in zip(model.variables, rows, self.functions.non_negative, strict=True):
            if is_signed and row.min() < 0:
                raise inputs.negative_start(model, x, f"{row.min():g}")
        return np.array(rows, dtype=float)

    def rates(self, t: float, y: Array) -> Array:
        x = y.reshape(-1, len(self.labels))
        local = self.functions.rates_at(t, x, self.p)
        if self._extinction.is_delicate:
            for patch in np.flatnonzero(~np.isfinite(local).all(axis=0)):
                p = self.p.reshape(-1, len(self.labels))[:, patch]
                local[:, patch] = self._extinction.rates(t, x[:, patch], p)
        return local.ravel() + self.flows @ y

    def jacobian(self, t: float, y: Array) -> Any:
        compiled, patches = self.functions, len(self.labels)
        (rows, columns, slopes), x = compiled.growth_slopes, y.reshape(-1, patches)
        per_head = compiled.proportional[:, None]
        entries = times_density(stacked(slopes(t, x, self.p), (patches,)), np.where(per_head, x, 1)[rows])
        own = np.where(per_head, stacked(compiled.growth_at(t, x, self.p), (patches,)), 0)
        places = tuple((index[:, None] * patches + np.arange(patches)).ravel() for index in (rows, columns))
        local = sparse.coo_array((entries.ravel(), places), self.flows.shape) + sparse.diags_array(own.ravel())
        return (local + self.flows).tocsc()

    def is_stiff(self, t: float, y: Array, until: float) -> bool:
        return _MOST_EXPLICIT < norm_of(self.jacobian(t, y)) * (until - t) / 6 < np.inf

    def conserved_sums(self) -> int:
        """A total that the model conserves is conserved over each part of the landscape that its members share."""
        position = {x: k for k, x in enumerate(self.model.variables)}
        joint = (sum(abs(self.blocks[position[x]]) for x in total.weights) for total in conserved(self.model))
        return sum(csgraph.connected_components(sparse.csr_matrix(links), directed=False)[0] for links in joint)


def _flows(links: Links, known: Mapping[str, Any]) -> Any:
    """The matrix that gives each patch's arrivals less its departures."""
    rates = links.floats if not links.is_symbolic else np.zeros(len(links))
    for k, rate in enumerate(links.given if links.is_symbolic else ()):
        for symbol in (s for s in rate.free_symbols if s.name not in known):
            remedy = "Give it one number in values. For rates that depend on the state, use metapopulation."
            raise links.error(k, f"mentions {symbol}, which has no one value", remedy)
        rates[k] = inputs.number(rate.subs({s: known[s.name] for s in rate.free_symbols}), "a rate of migration")
    size = len(links.labels)
    arrivals = sparse.csr_array((rates, (links.targets, links.sources)), (size, size))
    return arrivals - sparse.diags_array(np.bincount(links.sources, rates, size).astype(float))


def norm_of(matrix: Any) -> float:
    return float(abs(matrix).sum(axis=0).max())
