"""Detailed balance of a migration or reaction network, and the fate of a tournament that is played on it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import sympy as sp

from sympatry.symbolic.errors import Place, SympatryError, suggest
from sympatry.symbolic.language.values import Values, as_positive, exact, replaced
from sympatry.symbolic.models import checks
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.networks import matrices, reactions, stationary
from sympatry.symbolic.networks.cycles import Cycle, Cycles
from sympatry.symbolic.networks.matrices import Links
from sympatry.symbolic.networks.tournaments import Tournament
from sympatry.symbolic.networks.tournaments import tournament as as_tournament
from sympatry.symbolic.presentation.report import Layout, Report

MEASURED_TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class Coexistence:
    """The fate of a tournament that is played in each patch of a migration network.

    Attributes
    ----------
    tournament
        The game.
    shares
        Species i has the share `shares[i]`·z[j] in patch j, where z is the stationary distribution.
        It is None if the species cannot all persist, or if that depends on symbols.
    stability
        `"stable"` if the point attracts every positive state, or `"marginal"`; None if there is no
        point, or if it depends on symbols.
    argument
        The reason, in words.
    """

    tournament: Tournament
    shares: tuple[sp.Expr, ...] | None
    stability: Literal["stable", "marginal"] | None
    argument: str
    _stationary: Any = field(repr=False)

    @property
    def point(self) -> Any:
        """The coexistence point y*⊗z, with a row for each species; or None."""
        if self.shares is None or self._stationary is None:
            return None
        if isinstance(self._stationary, np.ndarray):
            return np.outer(np.array(self.shares, dtype=float), self._stationary)
        return sp.ImmutableMatrix(self.shares) * sp.ImmutableMatrix(self._stationary).T


@dataclass(frozen=True, repr=False, eq=False)
class Balance(Report):
    """Whether a network is in detailed balance, as `balance` gives it.

    Attributes
    ----------
    names
        The patches, or the variables of a model.
    links
        The number of links or reactions. One that goes both ways counts once.
    detailed_balance
        The verdict, or None if it depends on symbols: it then holds where the condition of every
        cycle does.
    cycles
        A set of independent cycles, each with its Wegscheider condition.
    failing
        A cycle that is out of balance, or None.
    one_way
        A link with no way back, which rules out detailed balance; or None.
    stationary
        The stationary distribution z, or None unless each patch can be reached from every other. It
        is exact for exact rates on up to 300 patches. For reactions that are not of the form
        `A <-> B`, it is one state at which all are balanced.
    homogeneous
        Whether z is uniform, or None if that is not known.
    tolerance
        The bound on the logarithm of a cycle's ratio, or None where the verdict is exact.
    coexistence
        The fate of the tournament, if one was given.
    """

    names: Sequence[str]
    links: int
    detailed_balance: bool | None
    cycles: Sequence[Cycle]
    failing: Cycle | None
    one_way: str | None
    stationary: Any
    homogeneous: bool | None
    tolerance: float | None
    coexistence: Coexistence | None = None
    _network: Cycles | sp.ImmutableMatrix | None = field(default=None, repr=False)

    @staticmethod
    def _layout() -> Layout:
        from sympatry.symbolic.networks.layouts import balance

        return balance

    @property
    def _is_migration(self) -> bool:
        return isinstance(self._network, Cycles)

    @property
    def incidence(self) -> Any:
        """The change B that each two-way link or reaction (a column) makes; sparse if large."""
        if not isinstance(cycles := self._network, Cycles):
            return cycles
        from scipy import sparse

        ends = np.concatenate([cycles.links.sources[cycles.pairs], cycles.links.targets[cycles.pairs]])
        count = len(cycles.pairs)
        matrix = sparse.csr_array(
            (np.repeat([-1, 1], count), (ends, np.tile(np.arange(count), 2))), (len(self.names), count)
        )
        return (
            matrix
            if len(self.names) > stationary.MOST_EXACT
            else sp.ImmutableMatrix(*matrix.shape, matrix.toarray().ravel().tolist())
        )

    def factorisation(self) -> tuple[Any, Any, Any]:
        """Factorise migration x′ = −L·x as L = B·K·Bᵀ·Z⁻¹.

        This needs a connected migration network in detailed balance.

        Returns
        -------
        tuple
            The incidence matrix B, the diagonal matrix K of the flux along each link, and the
            diagonal matrix Z of the stationary distribution. They are SymPy matrices if that is
            exact, and otherwise SciPy sparse arrays.
        """
        if not isinstance(cycles := self._network, Cycles) or not self.detailed_balance or self.stationary is None:
            raise SympatryError(
                "only a connected migration network in detailed balance factorises", "Look at .failing."
            )
        links, z = cycles.links, self.stationary
        if not isinstance(z, np.ndarray):
            return self.incidence, sp.diag(*(links.value(k) * z[links.sources[k]] for k in cycles.pairs)), sp.diag(*z)
        from scipy import sparse

        incidence = (
            self.incidence if sparse.issparse(self.incidence) else sparse.csr_array(np.array(self.incidence, dtype=int))
        )
        return incidence, sparse.diags_array((links.floats * z[links.sources])[cycles.pairs]), sparse.diags_array(z)


def balance(
    network: Any, *, tournament: Any = None, values: Values | None = None, tolerance: float | None = None
) -> Balance:
    """The Wegscheider conditions of a network, and the verdict where it has values.

    `network` is a reversible mass-action `Model`, or rates of migration with the source as the row. Rates with more
    than 11 digits count as measured, and get a `tolerance` of 1e-9 unless another is given. With a `tournament` in
    each patch, the result has the coexistence point and its stability.
    """
    if tolerance is not None and (
        isinstance(tolerance, bool) or not isinstance(tolerance, int | float) or not 0 <= tolerance < 1e300
    ):
        raise SympatryError(f"the tolerance is {tolerance!r}", "Give a number such as 0.01, for 1%.")
    game = None if tournament is None else as_tournament(tournament)
    given = {str(name): value for name, value in (values or {}).items()}
    in_game = {s.name for s in game.matrix.free_symbols} if game is not None else set()
    if game is not None and in_game & given.keys():
        game = as_tournament(_valued(matrices.links(game.matrix, "tournament"), given, game.species))
    if isinstance(network, Model):
        own = {s.name for s in (*network.parameters, *network.variables)}
        return _of_model(
            network.with_values({n: v for n, v in given.items() if n in own or n not in in_game}), game, tolerance
        )
    links = matrices.migration(network)
    if given:
        known = sorted(in_game.union(s.name for rate in set(links.given) for s in sp.S(rate).free_symbols))
        for name in (name for name in given if name not in known):
            raise SympatryError(f"nothing is called '{name}'", suggest(name, known), Place(links.name))
        links = matrices.migration(_valued(links, given, links.labels))
    return _of_migration(links, game, tolerance)


def _valued(links: Links, values: Values, labels: Sequence[str]) -> Links:
    numbers = {name: exact(value, f"the value of {name}") for name, value in values.items()}
    entries = {(label, label): sp.S.Zero for label in labels}
    for k, (i, j) in enumerate(zip(links.sources.tolist(), links.targets.tolist(), strict=True)):
        entries[labels[i], labels[j]] = replaced(
            links.value(k), {s: numbers.get(s.name, s) for s in links.value(k).free_symbols}
        )
    return matrices.links(entries, links.name)


def _of_migration(links: Links, game: Tournament | None, tolerance: float | None) -> Balance:
    tolerance = MEASURED_TOLERANCE if tolerance is None and links.is_measured else tolerance
    cycles = Cycles(links, None if links.is_symbolic else tolerance)
    lone = [
        f"{links.labels[links.sources[k]]} -> {links.labels[links.targets[k]]}"
        for k in np.flatnonzero(cycles.reverse < 0)[:1]
    ]
    if links.is_symbolic:
        failing, verdict = _verdict(cycles)
    else:
        failing = None if (worst := cycles.failing()) is None else cycles[worst]
        verdict = failing is None
    verdict = False if lone else verdict
    connected = stationary.is_strongly_connected(links)
    z = stationary.stationary(cycles, verdict) if connected else None
    uniform = stationary.is_uniform(links, z, cycles.tolerance) if connected else None
    if game and not connected:
        raise SympatryError(
            "some patch cannot be reached from another", "Analyse each connected part on its own.", Place(links.name)
        )
    return Balance(
        links.labels,
        len(links) - len(cycles.pairs),
        verdict,
        cycles,
        failing,
        lone[0] if lone else None,
        z,
        uniform,
        cycles.tolerance,
        None if game is None else _coexistence(game, z, uniform),
        cycles,
    )


def _verdict(cycles: Sequence[Cycle]) -> tuple[Cycle | None, bool | None]:
    failing = next((cycle for cycle in cycles if cycle.holds is False), None)
    return failing, False if failing else True if all(cycle.holds for cycle in cycles) else None


def _of_model(model: Model, game: Tournament | None, tolerance: float | None) -> Balance:
    values = {p: value for p, value in checks.numbers(model).items() if p in model.parameters}
    found = reactions.reactions(model)
    rates = [[replaced(k, values) for k in (r.forward, r.backward)] for r in found]
    for reaction, pair in zip(found, rates, strict=True):
        if any(k.is_negative or (not k.is_finite and k.is_number) for k in pair):
            raise SympatryError(
                "this rate is negative, or has no value", "Change its value.", model._place(reaction.event)
            )
    both = [r for r, pair in zip(found, rates, strict=True) if 0 not in pair]
    lone = [r.step(1 if pair[0] else -1) for r, pair in zip(found, rates, strict=True) if pair.count(0) == 1]
    cycles = tuple(reactions.cycles(model, both, values, tolerance))
    names = [x.name for x in model.variables]
    if all(list(side.values()) == [1] for r in found for side in (r.event.reactants, r.event.products)):
        matrix = {(name, name): sp.S.Zero for name in names}
        for reaction, (forward, backward) in zip(found, rates, strict=True):
            (a,), (b,) = reaction.event.reactants, reaction.event.products
            matrix |= {(a.name, b.name): forward, (b.name, a.name): backward}
        plain = _of_migration(matrices.migration(matrix), game, tolerance)
        z, uniform, coexistence, network = plain.stationary, plain.homogeneous, plain.coexistence, plain._network
    elif game:
        raise SympatryError(
            "a tournament needs migration, and these are reactions", "Give events A <-> B.", Place(model.name)
        )
    else:
        is_balanced = not lone and both and _verdict(cycles)[1]
        z = reactions.balanced_state(model, both, values) if is_balanced else None
        uniform, coexistence, network = None, None, reactions.stoichiometry(model, both)
    failing, verdict = _verdict(cycles)
    one_way = lone[0] if lone else None
    return Balance(
        names, len(found), not lone and verdict, cycles, failing, one_way, z, uniform, tolerance, coexistence, network
    )


_LYAPUNOV = "V = -sum of x*_ij log(x_ij/x*_ij)"


def _coexistence(game: Tournament, z: Any, uniform: bool | None) -> Coexistence:
    """Theorem 6 of Rao et al. (2021), which needs only that inflow equals outflow at z, not detailed balance."""
    if game.survivors is None and (mixed := as_positive(game.completely_mixed)) != sp.true:
        why = "is not completely mixed" if mixed == sp.false else "is completely mixed only for some values"
        return Coexistence(
            game, None, None, f"With positive symbols the game {why}. Give values to see who survives.", z
        )
    if game.strategy is None or 0 in game.strategy:
        return Coexistence(game, None, None, "No optimal strategy has every species, so they cannot all coexist.", z)
    falls = f"{_LYAPUNOV} never increases, and is constant only where each species is spread as z is"
    stability: Any
    if game.degenerate:
        stability, argument = "marginal", "The game is degenerate, so the point lies on a continuum of equilibria."
    elif len(game.species) == 1 or uniform is False:
        stability = "stable"
        argument = (
            f"{falls}. As z is not uniform, only the point itself stays so; it attracts every positive state (LaSalle)."
        )
    elif uniform:
        stability = "marginal"
        argument = f"{falls}. As z is uniform, such states stay so: the patches fall into step on a neutral orbit."
    else:
        stability, argument = None, f"{falls}. The point is marginal if z is uniform, and globally stable otherwise."
    return Coexistence(game, game.strategy, stability, argument, z)
