"""Tournaments: who survives a zero-sum game between species."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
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

_MOST_SYMBOLIC = 11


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
        size, taken = len(self.species), RESERVED | {s.name for s in self.matrix.free_symbols}
        usable = all(name.isidentifier() and name not in taken for name in self.species)
        stem = next("x" + "_" * k for k in range(99) if not any(name.startswith("x" + "_" * k) for name in taken))
        x = [sp.Symbol(name if usable else f"{stem}{k + 1}") for k, name in enumerate(self.species)]
        signs = as_positive(self.matrix).applyfunc(sp.sign)
        dynamics: list[Any] = list(zip(x, sp.diag(*x) * self.matrix * sp.Matrix(x), strict=True))
        pairs = [(i, j) for j in range(size) for i in range(size) if signs[i, j] == 1]
        if all(sign.is_number for sign in signs) and len({k for pair in pairs for k in pair}) == size:
            events = [
                Event({x[k]: 1 for k in sorted(p)}, {x[p[0]]: 2}, self.matrix[p] * x[p[0]] * x[p[1]])
                for p in sorted(pairs, key=sorted)
            ]
            dynamics = events if Model(events).variables == tuple(x) else dynamics
        values = dict.fromkeys(x, sp.Rational(1, size))
        return Model(dynamics, assumptions=[sp.Eq(sp.Add(*x), 1)], values=values, name="tournament")


def tournament(matrix: Any) -> Tournament:
    """The game of a skew-symmetric matrix, in numbers or in symbols."""
    if isinstance(matrix, Tournament):
        return matrix
    given = links(matrix, "tournament", diagonal=False)
    payoff, size = sp.ImmutableMatrix(given.matrix()), len(given.labels)
    for k, (i, j) in enumerate(zip(given.sources.tolist(), given.targets.tolist(), strict=True)):
        if not is_zero(payoff[i, j] + payoff[j, i]):
            raise given.error(
                k,
                f"is {write(payoff[i, j])}, and the entry back is {write(payoff[j, i])}",
                "The two must be opposites. For a matrix W of wins, give W minus its transpose.",
            )
    species = tuple(given.labels)
    if all(value.is_Rational for value in payoff):
        strategy, freedom = _optimal(payoff)
        survivors = tuple(name for name, share in zip(species, strategy, strict=True) if share)
        mixed = sp.true if len(survivors) == size and not freedom else sp.false
        pfaffians = _pfaffians(payoff) if size % 2 and size <= _MOST_SYMBOLIC else None
        return Tournament(species, payoff, pfaffians, mixed, strategy, survivors, bool(freedom))
    if size % 2 == 0:
        return Tournament(species, payoff, None, sp.false, None, None, None)
    if size > _MOST_SYMBOLIC:
        raise SympatryError(
            f"in symbols, a game may have up to {_MOST_SYMBOLIC} species", "Give numbers.", Place(given.name)
        )
    pfaffians = _pfaffians(payoff)
    mixed = sp.And(*(p > 0 for p in pfaffians)) | sp.And(*(p < 0 for p in pfaffians))
    shares = None if mixed == sp.false else tuple(p / sp.Add(*pfaffians) for p in pfaffians)
    return Tournament(
        species, payoff, pfaffians, mixed, shares, *((species, False) if mixed == sp.true else (None, None))
    )


def _pfaffians(payoff: sp.ImmutableMatrix) -> tuple[sp.Expr, ...]:
    """(−1)^i times the Pfaffian without species i, by expansion along the first row."""
    matrix = DomainMatrix.from_Matrix(payoff)
    entries, ring = matrix.to_list(), matrix.domain

    @cache
    def pfaffian(kept: tuple[int, ...]) -> Any:
        terms = (
            (-1) ** k * entries[kept[0]][j] * pfaffian(kept[1 : k + 1] + kept[k + 2 :]) for k, j in enumerate(kept[1:])
        )
        return sum(terms, ring.zero) if kept else ring.one

    everyone = tuple(range(payoff.rows))
    return tuple(ring.to_sympy((-1) ** i * pfaffian(everyone[:i] + everyone[i + 1 :])) for i in everyone)


def _optimal(payoff: sp.ImmutableMatrix) -> tuple[tuple[sp.Expr, ...], int]:
    """A strategy y with T·y ≤ 0 and y − T·y > 0, and the dimension of the set of optimal ones.

    There always is one (Tucker 1956), and every optimal strategy lies within its support.
    """
    from scipy.optimize import linprog

    size = payoff.rows
    scaled = np.array(payoff / (max(map(abs, payoff)) or 1), dtype=float)
    found = linprog(np.ones(size), np.vstack([scaled, scaled - np.eye(size)]), [0] * size + [-1] * size)
    if found.success and (
        answer := _confirmed(
            payoff, [sp.Rational(y) * int(y > -gain) for y, gain in zip(found.x, scaled @ found.x, strict=True)]
        )
    ):
        return answer
    answer = _confirmed(payoff, _by_exact_programme(payoff))
    assert answer
    return answer


def _by_exact_programme(payoff: sp.ImmutableMatrix) -> list[sp.Rational]:
    """Slower, for games whose rates differ too much for floating point."""
    import z3

    y, solver = z3.RealVector("y", payoff.rows), z3.SolverFor("QF_LRA")
    for share, row in zip(y, payoff.tolist(), strict=True):
        gain = z3.Sum([z3.RealVal(str(rate)) * other for rate, other in zip(row, y, strict=True)])
        solver.add(share >= 0, gain <= 0, share - gain >= 1)
    solver.check()
    return [sp.Rational(solver.model().eval(share, model_completion=True).as_string()) for share in y]


def _confirmed(payoff: sp.ImmutableMatrix, guess: Sequence[sp.Rational]) -> tuple[tuple[sp.Expr, ...], int] | None:
    """Solve exactly on the support of `guess`, keeping its free coordinates."""
    support = [i for i, y in enumerate(guess) if y > 0]
    echelon, rank = fmpq_mat([[fmpq(payoff[i, j].p, payoff[i, j].q) for j in support] for i in support]).rref()
    rows = [[rational(x) for x in row] for row in echelon.tolist()[:rank]]
    pivots = [next(k for k, x in enumerate(row) if x) for row in rows]
    for limit in (12, 10**4, None):
        free = {
            k: guess[i] if limit is None else guess[i].limit_denominator(limit)
            for k, i in enumerate(support)
            if k not in pivots
        }
        shares = {**free, **{p: -sum(row[k] * y for k, y in free.items()) for p, row in zip(pivots, rows, strict=True)}}
        y = sp.Matrix([shares[support.index(i)] if i in support else 0 for i in range(payoff.rows)])
        if all(
            share > 0 if i in support else gain < 0 for i, (share, gain) in enumerate(zip(y, payoff * y, strict=True))
        ):
            return tuple(y / sum(y)), len(free) - 1
    return None
