"""Detailed balance of a migration or reaction network, and the fate of a tournament on it."""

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
from sympatry.symbolic.networks.reactions import Reaction
from sympatry.symbolic.networks.tournaments import Tournament
from sympatry.symbolic.networks.tournaments import tournament as as_tournament
from sympatry.symbolic.presentation.report import Layout, Report

# For rates that were rounded to floats: well above the error that adds up along a cycle.
MEASURED_TOLERANCE = 1e-9
# A larger tolerance is as good as infinite.
_LARGEST_TOLERANCE = 1e300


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
        has_symbols = any(share.free_symbols for share in self.shares)
        if isinstance(self._stationary, np.ndarray) and not has_symbols:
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
    # The cycles of a migration network, or else the stoichiometric matrix of the reactions.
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
        cycles = self._network
        if not isinstance(cycles, Cycles):
            return cycles
        from scipy import sparse

        # Each column has -1 in the row of its source, and 1 in the row of its target.
        count = len(cycles.pairs)
        sources = cycles.links.sources[cycles.pairs]
        targets = cycles.links.targets[cycles.pairs]
        rows = np.concatenate([sources, targets])
        columns = np.tile(np.arange(count), 2)
        entries = np.repeat([-1, 1], count)
        matrix = sparse.csr_array((entries, (rows, columns)), (len(self.names), count))
        if len(self.names) > stationary.MOST_EXACT:
            return matrix
        return sp.ImmutableMatrix(*matrix.shape, matrix.toarray().ravel().tolist())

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
        cycles = self._network
        z = self.stationary
        if not isinstance(cycles, Cycles) or not self.detailed_balance or z is None:
            cause = "only a connected migration network in detailed balance factorises"
            raise SympatryError(cause, "Look at .failing.")
        links = cycles.links
        incidence = self.incidence
        if not isinstance(z, np.ndarray):
            exact_fluxes = [links.value(k) * z[links.sources[k]] for k in cycles.pairs]
            return incidence, sp.diag(*exact_fluxes), sp.diag(*z)
        from scipy import sparse

        if not sparse.issparse(incidence):
            incidence = sparse.csr_array(np.array(incidence, dtype=int))
        fluxes = links.floats * z[links.sources]
        return incidence, sparse.diags_array(fluxes[cycles.pairs]), sparse.diags_array(z)


def balance(
    network: Any,  # a Model, or a matrix in any form
    *,
    tournament: Any = None,
    values: Values | None = None,
    tolerance: float | None = None,
) -> Balance:
    """The Wegscheider conditions of a network, and the verdict where it has values.

    `network` is a reversible mass-action `Model`, or rates of migration with the source as the row.
    Rates with more than 11 digits count as measured, and get a `tolerance` of 1e-9 unless another
    is given. With a `tournament` in each patch, the result has the coexistence point and its
    stability.
    """
    _check_tolerance(tolerance)
    game = None if tournament is None else as_tournament(tournament)
    given = {str(name): value for name, value in (values or {}).items()}

    # A value may be meant for the game, for the network, or for both.
    in_game: set[str] = set()
    if game is not None:
        in_game = {symbol.name for symbol in game.matrix.free_symbols}
        if in_game & given.keys():
            payoff = matrices.links(game.matrix, "tournament")
            game = as_tournament(_with_values(payoff, given, game.species))

    if isinstance(network, Model):
        in_model = {symbol.name for symbol in (*network.parameters, *network.variables)}
        only_in_game = in_game - in_model
        own = {name: value for name, value in given.items() if name not in only_in_game}
        return _of_model(network.with_values(own), game, tolerance)

    links = matrices.migration(network)
    if given:
        _check_names(given, links, in_game)
        links = matrices.migration(_with_values(links, given, links.labels))
    return _of_migration(links, game, tolerance)


def _check_tolerance(tolerance: float | None) -> None:
    if tolerance is None:
        return
    is_number = isinstance(tolerance, int | float) and not isinstance(tolerance, bool)
    if not is_number or not 0 <= tolerance < _LARGEST_TOLERANCE:
        remedy = "Give a number such as 0.01, for 1%."
        raise SympatryError(f"the tolerance is {tolerance!r}", remedy)


def _check_names(given: Values, links: Links, in_game: set[str]) -> None:
    """Raise if a value is for a name that neither the rates nor the game mention."""
    known = set(in_game)
    for rate in set(links.given):
        known.update(symbol.name for symbol in sp.S(rate).free_symbols)
    for name in given:
        if name not in known:
            remedy = suggest(name, sorted(known))
            raise SympatryError(f"nothing is called '{name}'", remedy, Place(links.name))


def _with_values(links: Links, values: Values, labels: Sequence[str]) -> Links:
    """The matrix under these labels, with values put in for its symbols by name."""
    numbers = {name: exact(value, f"the value of {name}") for name, value in values.items()}
    entries = _zero_diagonal(labels)
    for k, (i, j) in enumerate(links.ends()):
        rate = links.value(k)
        rule = {symbol: numbers.get(symbol.name, symbol) for symbol in rate.free_symbols}
        entries[labels[i], labels[j]] = replaced(rate, rule)
    return matrices.links(entries, links.name)


def _zero_diagonal(labels: Sequence[str]) -> dict[tuple[str, str], sp.Expr]:
    """The start of a matrix as a dict. It orders the labels, and keeps those without links."""
    return {(label, label): sp.S.Zero for label in labels}


def _of_migration(links: Links, game: Tournament | None, tolerance: float | None) -> Balance:
    if links.is_symbolic:
        tolerance = None
    elif tolerance is None and links.is_measured:
        tolerance = MEASURED_TOLERANCE
    cycles = Cycles(links, tolerance)

    if links.is_symbolic:
        failing, verdict = _verdict(cycles)
    else:
        position = cycles.failing()
        failing = None if position is None else cycles[position]
        verdict = failing is None
    one_way = _one_way_link(cycles)
    if one_way is not None:
        verdict = False

    z = None
    uniform = None
    if stationary.is_strongly_connected(links):
        z = stationary.stationary(cycles, verdict)
        uniform = stationary.is_uniform(links, z, tolerance)
    elif game is not None:
        cause = "some patch cannot be reached from another"
        raise SympatryError(cause, "Analyse each connected part on its own.", Place(links.name))

    return Balance(
        names=links.labels,
        links=len(links) - len(cycles.pairs),
        detailed_balance=verdict,
        cycles=cycles,
        failing=failing,
        one_way=one_way,
        stationary=z,
        homogeneous=uniform,
        tolerance=tolerance,
        coexistence=None if game is None else _coexistence(game, z, uniform),
        _network=cycles,
    )


def _one_way_link(cycles: Cycles) -> str | None:
    """The first link with no way back, in words."""
    positions = np.flatnonzero(cycles.reverse < 0)
    if not len(positions):
        return None
    links = cycles.links
    source = links.labels[links.sources[positions[0]]]
    target = links.labels[links.targets[positions[0]]]
    return f"{source} -> {target}"


def _verdict(cycles: Sequence[Cycle]) -> tuple[Cycle | None, bool | None]:
    """The first cycle that fails, and whether all hold: None if that depends on symbols."""
    verdict: bool | None = True
    for cycle in cycles:
        if cycle.holds is False:
            return cycle, False
        if not cycle.holds:
            verdict = None
    return None, verdict


def _of_model(model: Model, game: Tournament | None, tolerance: float | None) -> Balance:
    values = {p: value for p, value in checks.numbers(model).items() if p in model.parameters}
    found = reactions.reactions(model)
    valued = [_valued_reaction(model, reaction, values) for reaction in found]

    # A value of zero can close one direction of a reaction, or both. Conditions keep the symbols.
    reversible = []
    one_way = []
    for reaction, constants in zip(found, valued, strict=True):
        if constants.forward != 0 and constants.backward != 0:
            reversible.append(reaction)
        elif constants.forward != 0:
            one_way.append(reaction.step(1))
        elif constants.backward != 0:
            one_way.append(reaction.step(-1))
    cycles = tuple(reactions.cycles(model, reversible, values, tolerance))
    failing, verdict = _verdict(cycles)
    if one_way:
        verdict = False

    z = None
    uniform = None
    coexistence = None
    if all(map(_is_conversion, found)):
        as_migration = _of_migration(_as_links(model, valued), game, tolerance)
        z = as_migration.stationary
        uniform = as_migration.homogeneous
        coexistence = as_migration.coexistence
        network = as_migration._network
    elif game is not None:
        cause = "a tournament needs migration, and these are reactions"
        raise SympatryError(cause, "Give events A <-> B.", Place(model.name))
    else:
        if verdict and reversible:
            z = reactions.balanced_state(model, reversible, values)
        network = reactions.stoichiometry(model, reversible)

    return Balance(
        names=[x.name for x in model.variables],
        links=len(found),
        detailed_balance=verdict,
        cycles=cycles,
        failing=failing,
        one_way=one_way[0] if one_way else None,
        stationary=z,
        homogeneous=uniform,
        tolerance=tolerance,
        coexistence=coexistence,
        _network=network,
    )


def _valued_reaction(model: Model, reaction: Reaction, values: Values) -> Reaction:
    """The reaction with values put into its constants."""
    forward = replaced(reaction.forward, values)
    backward = replaced(reaction.backward, values)
    for constant in (forward, backward):
        if constant.is_negative or (constant.is_number and not constant.is_finite):
            cause = "this rate is negative, or has no value"
            raise SympatryError(cause, "Change its value.", model._place(reaction.event))
    return Reaction(reaction.event, forward, backward)


def _is_conversion(reaction: Reaction) -> bool:
    """Whether it has the form A <-> B, and so is migration between two patches."""
    event = reaction.event
    return list(event.reactants.values()) == [1] and list(event.products.values()) == [1]


def _as_links(model: Model, conversions: Sequence[Reaction]) -> Links:
    entries = _zero_diagonal([x.name for x in model.variables])
    for reaction in conversions:
        (source,) = reaction.event.reactants
        (target,) = reaction.event.products
        entries[source.name, target.name] = reaction.forward
        entries[target.name, source.name] = reaction.backward
    return matrices.migration(entries)


_LYAPUNOV = "V = -sum of x*_ij log(x_ij/x*_ij)"


def _coexistence(game: Tournament, z: Any, uniform: bool | None) -> Coexistence:
    """Theorem 6 of Rao et al. (2021).

    Its proof needs only that inflow equals outflow at z, and not detailed balance.
    """
    obstacle = _obstacle_to_coexistence(game)
    if obstacle is not None:
        return Coexistence(game, None, None, obstacle, z)
    if game.degenerate:
        argument = "The game is degenerate, so the point lies on a continuum of equilibria."
        return Coexistence(game, game.strategy, "marginal", argument, z)

    stability: Literal["stable", "marginal"] | None
    if len(game.species) == 1:
        stability = "stable"
        ending = "With a single species, the point is the only such state; "
        ending += "it attracts every positive state (LaSalle)."
    elif uniform is False:
        stability = "stable"
        ending = "As z is not uniform, only the point itself stays so; "
        ending += "it attracts every positive state (LaSalle)."
    elif uniform:
        stability = "marginal"
        ending = "As z is uniform, such states stay so: "
        ending += "the patches fall into step on a neutral orbit."
    else:
        stability = None
        ending = "The point is marginal if z is uniform, and globally stable otherwise."
    opening = f"{_LYAPUNOV} never increases, "
    opening += "and is constant only where each species is spread as z is."
    return Coexistence(game, game.strategy, stability, f"{opening} {ending}", z)


def _obstacle_to_coexistence(game: Tournament) -> str | None:
    """Why no point with every species can be given, or None if one can."""
    if game.survivors is None:
        mixed = as_positive(game.completely_mixed)
        advice = "Give values to see who survives."
        if mixed == sp.false:
            return f"With positive symbols the game is not completely mixed. {advice}"
        if mixed != sp.true:
            only = "is completely mixed only for some values"
            return f"With positive symbols the game {only}. {advice}"
    if game.strategy is None or 0 in game.strategy:
        return "No optimal strategy has every species, so they cannot all coexist."
    return None
