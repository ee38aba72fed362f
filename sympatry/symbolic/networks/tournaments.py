"""Tournaments: who survives a zero-sum game between species.

The payoff matrix T is skew-symmetric, so the game has the value zero, and shares y are an optimal
strategy if T·y ≤ 0: no species gains against them. The game is completely mixed exactly if the
number of species is odd and the signed Pfaffians of T have one strict sign (Kaplansky 1995).
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations
from typing import Any

import numpy as np
import sympy as sp
from flint import fmpq, fmpq_mat
from sympy.polys.matrices import DomainMatrix

from sympatry.symbolic.algebra.translation import rational
from sympatry.symbolic.errors import Place, SympatryError
from sympatry.symbolic.language.printer import write
from sympatry.symbolic.language.values import as_positive
from sympatry.symbolic.language.words import RESERVED
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.models.parts import Event
from sympatry.symbolic.networks.cycles import is_zero
from sympatry.symbolic.networks.matrices import links
from sympatry.symbolic.presentation.report import Layout, Report

# With this many species each Pfaffian has 945 terms, and with two more it has 10,395.
_MOST_SYMBOLIC = 11
# A share that is free to choose is rounded to the first of these denominators that keeps the
# strategy optimal, so that it reads well. None leaves it as it is.
_DENOMINATORS = (12, 10**4, None)

# Optimal shares, and the dimension of the set of all optimal strategies.
_Solution = tuple[tuple[sp.Expr, ...], int]


@dataclass(frozen=True, repr=False)
class Tournament(Report):
    """A zero-sum game between species, as `tournament` gives it.

    Attributes
    ----------
    species
        Their names.
    matrix
        `matrix[i, j]` is the rate at which species i replaces j, and is minus `matrix[j, i]`.
    pfaffians
        For an odd number of species up to 11, the signed Pfaffians without each one, a vector that
        the matrix takes to zero; otherwise None.
    completely_mixed
        Whether every optimal strategy has all the species. In symbols it is Kaplansky's condition,
        that the Pfaffians have one sign.
    strategy
        At numbers, optimal shares with as many species as any. In symbols, the shares where the
        game is completely mixed, or None if it never is.
    survivors
        The species in `strategy`, or None if that depends on symbols.
    degenerate
        Whether there are other optimal strategies, or None if that depends on symbols.
    """

    species: tuple[str, ...]
    matrix: sp.ImmutableMatrix
    pfaffians: tuple[sp.Expr, ...] | None
    completely_mixed: sp.Basic
    strategy: tuple[sp.Expr, ...] | None
    survivors: tuple[str, ...] | None
    degenerate: bool | None

    @staticmethod
    def _layout() -> Layout:
        from sympatry.symbolic.networks.layouts import tournament

        return tournament

    @property
    def model(self) -> Model:
        """The replicator equations x_i′ = x_i·(T·x)_i, as events where it is known who wins."""
        x = self._variables()
        dynamics: list[Any] | None = self._events(x)
        # A model orders its variables as its events name them, and that must be the game's order.
        if not dynamics or Model(dynamics).variables != tuple(x):
            rates = sp.diag(*x) * self.matrix * sp.Matrix(x)
            dynamics = list(zip(x, rates, strict=True))
        values = dict.fromkeys(x, sp.Rational(1, len(x)))
        return Model(dynamics, assumptions=[sp.Eq(sp.Add(*x), 1)], values=values, name="tournament")

    def _variables(self) -> list[sp.Symbol]:
        """The names of the species if all can be names in a model, and otherwise x1, x2, ..."""
        taken = RESERVED | {symbol.name for symbol in self.matrix.free_symbols}
        if all(name.isidentifier() and name not in taken for name in self.species):
            return [sp.Symbol(name) for name in self.species]
        stem = "x"
        while any(name.startswith(stem) for name in taken):
            stem += "_"
        return [sp.Symbol(f"{stem}{k + 1}") for k in range(len(self.species))]

    def _events(self, x: list[sp.Symbol]) -> list[Event] | None:
        """For each pair that competes, an event in which the winner replaces the loser.

        None if some winner depends on symbols, or if some species takes no part.
        """
        signs = as_positive(self.matrix).applyfunc(sp.sign)
        if not all(sign.is_number for sign in signs):
            return None
        events = []
        for i, j in combinations(range(len(x)), 2):
            for winner, loser in ((i, j), (j, i)):
                if signs[winner, loser] == 1:
                    rate = self.matrix[winner, loser] * x[winner] * x[loser]
                    events.append(Event({x[i]: 1, x[j]: 1}, {x[winner]: 2}, rate))
        players: set[sp.Symbol] = set()
        for event in events:
            players.update(event.reactants)
        return events if len(players) == len(x) else None


def tournament(matrix: Any) -> Tournament:
    """The game of a skew-symmetric matrix, in numbers or in symbols."""
    if isinstance(matrix, Tournament):
        return matrix
    given = links(matrix, "tournament", diagonal=False)
    payoff = sp.ImmutableMatrix(given.matrix())
    for k, (i, j) in enumerate(given.ends()):
        if not is_zero(payoff[i, j] + payoff[j, i]):
            cause = f"is {write(payoff[i, j])}, and the entry back is {write(payoff[j, i])}"
            remedy = "The two must be opposites. "
            remedy += "For a matrix W of wins, give W minus its transpose."
            raise given.error(k, cause, remedy)

    species = tuple(given.labels)
    if all(value.is_Rational for value in payoff):
        return _in_numbers(species, payoff)
    # With an even number of species, no values make the game completely mixed (Kaplansky 1945).
    if len(species) % 2 == 0:
        return Tournament(species, payoff, None, sp.false, None, None, None)
    if len(species) > _MOST_SYMBOLIC:
        cause = f"in symbols, a game may have up to {_MOST_SYMBOLIC} species"
        raise SympatryError(cause, "Give numbers.", Place(given.name))
    return _in_symbols(species, payoff)


def _in_numbers(species: tuple[str, ...], payoff: sp.ImmutableMatrix) -> Tournament:
    strategy, dimension = _optimal(payoff)
    survivors = tuple(name for name, share in zip(species, strategy, strict=True) if share)
    is_degenerate = dimension != 0
    mixed = sp.true if survivors == species and not is_degenerate else sp.false
    pfaffians = None
    if len(species) % 2 == 1 and len(species) <= _MOST_SYMBOLIC:
        pfaffians = _pfaffians(payoff)
    return Tournament(species, payoff, pfaffians, mixed, strategy, survivors, is_degenerate)


def _in_symbols(species: tuple[str, ...], payoff: sp.ImmutableMatrix) -> Tournament:
    """For an odd number of species. The signed Pfaffians are a vector that T takes to zero."""
    pfaffians = _pfaffians(payoff)
    all_positive = sp.And(*(pfaffian > 0 for pfaffian in pfaffians))
    all_negative = sp.And(*(pfaffian < 0 for pfaffian in pfaffians))
    mixed = all_positive | all_negative
    strategy = None
    if mixed != sp.false:
        total = sp.Add(*pfaffians)
        strategy = tuple(pfaffian / total for pfaffian in pfaffians)
    if mixed == sp.true:
        return Tournament(species, payoff, pfaffians, mixed, strategy, species, degenerate=False)
    return Tournament(species, payoff, pfaffians, mixed, strategy, survivors=None, degenerate=None)


def _pfaffians(payoff: sp.ImmutableMatrix) -> tuple[sp.Expr, ...]:
    """(−1)^i times the Pfaffian without species i, by expansion along the first row."""
    matrix = DomainMatrix.from_Matrix(payoff)
    entries = matrix.to_list()
    ring = matrix.domain

    @cache
    def pfaffian(kept: tuple[int, ...]) -> Any:
        if not kept:
            return ring.one
        first = kept[0]
        others = kept[1:]
        total = ring.zero
        for k, partner in enumerate(others):
            total = total + (-1) ** k * entries[first][partner] * pfaffian(_without(others, k))
        return total

    everyone = tuple(range(payoff.rows))
    return tuple(ring.to_sympy((-1) ** i * pfaffian(_without(everyone, i))) for i in everyone)


def _without(items: tuple[int, ...], position: int) -> tuple[int, ...]:
    return items[:position] + items[position + 1 :]


def _optimal(payoff: sp.ImmutableMatrix) -> _Solution:
    """An optimal strategy that is strictly complementary: T·y ≤ 0 and y − T·y > 0.

    There always is one (Tucker 1956), and every optimal strategy lies within its support. Floats
    only propose it, and it is confirmed in exact arithmetic.
    """
    guess = _by_linear_programme(payoff)
    solution = None if guess is None else _confirmed(payoff, guess)
    if solution is None:
        solution = _confirmed(payoff, _by_exact_programme(payoff))
    assert solution is not None
    return solution


def _by_linear_programme(payoff: sp.ImmutableMatrix) -> list[sp.Rational] | None:
    """In floats, the y ≥ 0 of least sum with T·y ≤ 0 and y − T·y ≥ 1."""
    from scipy.optimize import linprog

    size = payoff.rows
    largest = max(map(abs, payoff)) or 1
    scaled = np.array(payoff / largest, dtype=float)
    constraints = np.vstack([scaled, scaled - np.eye(size)])
    bounds = [0] * size + [-1] * size
    found = linprog(np.ones(size), A_ub=constraints, b_ub=bounds)
    if not found.success:
        return None
    # Of a species' share and its loss, one is zero and the other at least 1. So whichever is the
    # smaller is rounding error.
    guess = []
    for share, gain in zip(found.x, scaled @ found.x, strict=True):
        guess.append(sp.Rational(share) if share > -gain else sp.S.Zero)
    return guess


def _by_exact_programme(payoff: sp.ImmutableMatrix) -> list[sp.Rational]:
    """The same constraints, solved more slowly, for rates that differ too much for floats."""
    import z3

    y = z3.RealVector("y", payoff.rows)
    solver = z3.SolverFor("QF_LRA")
    for share, row in zip(y, payoff.tolist(), strict=True):
        gain = z3.Sum([z3.RealVal(str(rate)) * other for rate, other in zip(row, y, strict=True)])
        solver.add(share >= 0, gain <= 0, share - gain >= 1)
    solver.check()
    model = solver.model()
    return [sp.Rational(model.eval(share, model_completion=True).as_string()) for share in y]


def _confirmed(payoff: sp.ImmutableMatrix, guess: Sequence[sp.Rational]) -> _Solution | None:
    """An exact solution with the support of `guess` and near it, or None if it finds none."""
    # No survivor gains or loses. In echelon form, those equations give the share of each pivot in
    # terms of the free shares.
    support = [i for i, share in enumerate(guess) if share > 0]
    block = []
    for i in support:
        block.append([fmpq(payoff[i, j].p, payoff[i, j].q) for j in support])
    echelon, rank = fmpq_mat(block).rref()
    equations = {}
    for row in echelon.tolist()[:rank]:
        coefficients = dict(zip(support, map(rational, row), strict=True))
        pivot = next(i for i in support if coefficients[i] != 0)
        equations[pivot] = coefficients
    free = [i for i in support if i not in equations]

    for denominator in _DENOMINATORS:
        y = sp.zeros(payoff.rows, 1)
        for i in free:
            y[i] = guess[i] if denominator is None else guess[i].limit_denominator(denominator)
        for pivot, coefficients in equations.items():
            y[pivot] = -sum(coefficients[i] * y[i] for i in free)
        gains = payoff * y
        survivors_are_present = all(y[i] > 0 for i in support)
        others_lose = all(gains[i] < 0 for i in range(payoff.rows) if i not in support)
        if survivors_are_present and others_lose:
            # The shares add up to 1, which takes one dimension away.
            return tuple(y / sum(y)), len(free) - 1
    return None
