"""A model on many patches, without writing the system out: its course, and its leading eigenvalues."""

from __future__ import annotations

import json
from collections.abc import Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy as sp
from scipy import sparse
from scipy.integrate import BDF, DOP853
from scipy.sparse import csgraph
from scipy.sparse.linalg import ArpackError, eigs

from sympatry.numeric import inputs
from sympatry.numeric.functions import Array, functions, stacked
from sympatry.numeric.grids import axis
from sympatry.numeric.integration import tolerance
from sympatry.symbolic import checks, settings
from sympatry.symbolic.errors import Place, SympatryError
from sympatry.symbolic.model import Model
from sympatry.symbolic.networks.matrices import Links
from sympatry.symbolic.networks.patches import conserved, movements
from sympatry.symbolic.survey import Progress
from sympatry.symbolic.values import Values

if TYPE_CHECKING:
    import xarray as xr

_MOST_DENSE = 1200  # variables in all
_MOST_EXPLICIT = 3e4  # steps that stability alone may force on an explicit method


def integrate_patches(
    model: Model,
    migration: Any,
    until: Any,
    *,
    points: int = 201,
    values: Values | None = None,
    rtol: float = 1e-8,
    progress: Progress | None = None,
) -> xr.Dataset:
    """The course of `metapopulation(model, migration)`, with each variable over `time` and `patch`.

    A parameter or an initial value in `values` may differ between patches: give a list in their order, or a dict or
    a series by their labels. Such a parameter is a coordinate of the result.
    """
    import xarray as xr

    system, times, rtol = _System(model, migration, values), inputs.times(until, points), tolerance(rtol)
    start = system.start().ravel()
    if len(times) * len(start) > 10**9:
        raise SympatryError(f"the result would hold {len(times) * len(start):.2g} numbers", "Ask for fewer points.")
    states, done = np.tile(start, (len(times), 1)), 1
    options = {"rtol": rtol, "atol": 1e-6 * rtol * (np.abs(start).max() or 1.0)}
    options["max_step"] = system.functions.longest_step(times[-1], system.p)
    with np.errstate(all="ignore"):
        if not np.isfinite(system.rates(0.0, start)).all():
            raise SympatryError("a rate has no value at the start", "Look for a division by zero.", Place(model.name))
        solver, steps = DOP853(system.rates, 0.0, start, times[-1], **options), 0
        while done < len(times):
            if steps % 100 == 0 and isinstance(solver, DOP853) and system.is_stiff(solver.t, solver.y, times[-1]):
                solver = BDF(system.rates, solver.t, solver.y, times[-1], jac=system.jacobian, **options)
            with suppress(RuntimeError, ValueError):
                before, steps = solver.t, steps + 1
                solver.step()
            if solver.status == "failed" or solver.t == before or not np.abs(solver.y).max() < 1e290:
                cause = f"the solution cannot be followed past t = {solver.t:.8g}"
                raise SympatryError(cause, "Stop before that time, or check the rates.", Place(model.name))
            if (reached := int(np.searchsorted(times, solver.t, "right"))) > done:
                states[done:reached], done = solver.dense_output()(times[done:reached]).T, reached
                if progress:
                    progress(done, len(times))
    courses = states.reshape(len(times), len(model.variables), -1)
    courses[(courses < 0) & (courses > -1e3 * options["atol"]) & system.functions.non_negative[:, None]] = 0
    data = {x.name: (("time", "patch"), courses[:, k]) for k, x in enumerate(model.variables)}
    local = {name: ("patch", row) for name, row in system.local.items() if name not in data}
    attributes = inputs.record(system.model, rtol=rtol)
    shared = {
        name: str(v) for name, v in (json.loads(attributes["values"]) | system.more).items() if name not in system.local
    }
    return xr.Dataset(
        data, {"time": times, "patch": system.labels, **local}, attributes | {"values": json.dumps(shared)}
    )


def leading_eigenvalues(model: Model, migration: Any, at: Any, *, count: int = 6, values: Values | None = None) -> Any:
    """The rightmost eigenvalues of the metapopulation's Jacobian, without the zeros of its conserved totals.

    `at` gives each variable a number or a list, or is a result of `integrate_patches`, whose last state and
    whose parameters are taken.
    """
    if hasattr(at, "data_vars"):
        used = {name: v for name, v in json.loads(at.attrs.get("values", "{}")).items() if name not in at.data_vars}
        used |= {name: array for name, array in at.coords.items() if name not in ("time", "patch")}
        at, values = dict((at.isel(time=-1) if "time" in at.dims else at).items()), {**used, **(values or {})}
    system = _System(model, migration, values)
    at = getattr(at, "point", at)
    if not isinstance(at, Mapping) or {str(name) for name in at} != {x.name for x in model.variables}:
        raise SympatryError("the state is not whole", f"Give each of {', '.join(map(str, model.variables))} a value.")
    given = {str(name): system.each(value, str(name)) for name, value in at.items()}
    with np.errstate(all="ignore"):
        jacobian = system.jacobian(0.0, np.ravel([given[x.name] for x in model.variables]))
    if not np.isfinite(jacobian.data).all():
        raise SympatryError("the Jacobian has no value there", "Look for a division by zero.", Place(model.name))
    count, zeros = inputs.whole(count, "count", 1, 10**6), system.conserved_sums()
    found = _rightmost(jacobian, count + zeros)
    nearest = np.argsort(np.abs(found))[:zeros]
    found = np.delete(found, nearest[np.abs(found[nearest]) < 1e-9 * _norm(jacobian)])
    return found[np.lexsort((-found.imag, -found.real))][:count]


class _System:
    """The state is each variable in every patch, one variable after another."""

    def __init__(self, model: Model, migration: Any, values: Values | None) -> None:
        settings.require_model(model)
        for trigger in model.triggers:
            remedy = "For a few patches, integrate takes metapopulation(model, migration)."
            raise SympatryError(f"the trigger '{trigger}' is beyond the sparse solver", remedy, model.place(trigger))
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
                raise SympatryError(f"{x} starts at {row.min():g}", f"Mend it, or add 'real {x}'.", Place(model.name))
        return np.array(rows, dtype=float)

    def rates(self, t: float, y: Array) -> Array:
        return self.functions.rates_at(t, y.reshape(-1, len(self.labels)), self.p).ravel() + self.flows @ y

    def jacobian(self, t: float, y: Array) -> Any:
        compiled, patches = self.functions, len(self.labels)
        (rows, columns, slopes), x = compiled.growth_slopes, y.reshape(-1, patches)
        per_head = compiled.proportional[:, None]
        entries = stacked(slopes(t, x, self.p), (patches,)) * np.where(per_head, x, 1)[rows]
        own = np.where(per_head, stacked(compiled.growth_at(t, x, self.p), (patches,)), 0)
        places = tuple((index[:, None] * patches + np.arange(patches)).ravel() for index in (rows, columns))
        local = sparse.coo_array((entries.ravel(), places), self.flows.shape) + sparse.diags_array(own.ravel())
        return (local + self.flows).tocsc()

    def is_stiff(self, t: float, y: Array, until: float) -> bool:
        return _MOST_EXPLICIT < _norm(self.jacobian(t, y)) * (until - t) / 6 < np.inf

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


def _norm(matrix: Any) -> float:
    return float(abs(matrix).sum(axis=0).max())


def _all_of(matrix: Any) -> Any:
    if matrix.shape[0] > 10 * _MOST_DENSE:
        raise SympatryError(
            f"so many eigenvalues, or such close ones, cannot be found among {matrix.shape[0]:,}",
            "Ask for fewer, or join some patches.",
        )
    return np.linalg.eigvals(matrix.toarray()).astype(complex)


def _rightmost(matrix: Any, count: int) -> Any:
    """Arnoldi's method finds roughly where they are, and inverse iteration from just right of there finds them."""
    size = matrix.shape[0]
    if size <= _MOST_DENSE or count > size / 10:
        return _all_of(matrix)
    start, norm = np.random.default_rng(0).normal(size=size), _norm(matrix) or 1.0
    shifted, options = matrix + norm * sparse.eye_array(size), {"v0": start, "return_eigenvectors": False}
    width = {"which": "LR", "ncv": 2 * count + 60}
    with suppress(ArpackError):
        return eigs(shifted, count + 2, tol=1e-13, maxiter=150, **width, **options) - norm
    try:
        rough = eigs(shifted, count + 2, tol=1e-3, maxiter=300, **width, **options) - norm
        heights = np.unique(np.round(np.abs(np.append(rough.imag, 0)) / norm, 2), return_index=True)[1]
        found = np.zeros(0, complex)
        for height in np.abs(np.append(rough.imag, 0))[heights]:
            shift = rough.real.max() + 1e-3 * norm + 1j * height
            near = eigs(matrix.astype(complex), count + 2, sigma=shift, ncv=2 * count + 60, maxiter=300, **options)
            near = np.where(np.abs(near.imag) < 1e-10 * norm, near.real, near)
            new = [z for z in near[near.imag >= 0] if np.abs(found - z).min(initial=np.inf) > 1e-10 * norm]
            found = np.append(found, new)
    except (ArpackError, RuntimeError):
        return _all_of(matrix)
    return np.append(found, found[found.imag > 0].conj())
