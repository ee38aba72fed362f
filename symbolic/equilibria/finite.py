"""Finitely many solutions at given numbers: every unknown as a polynomial in one auxiliary root."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from flint import fmpq_poly

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.groebner import shape
from sympatry.symbolic.algebra.polynomials import Poly, generators, in_powers, product
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.equilibria.cases import Case
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.structure.system import System


def applies(system: System) -> bool:
    """A Gröbner basis is taken over the rationals, with algebraic constants as further unknowns."""
    return system.is_numeric and system.constants.values.keys() <= system.constants.relations.keys()


def single_root(system: System, case: Case, unknowns: Sequence[int]) -> list[Callable[[], Case]] | None:
    """Cases with one equation each, in the auxiliary generator; None if the solutions are infinitely many."""
    constants = sorted({i for e in case.equations for i in generators(e)} & system.constants.relations.keys())
    equations = [*case.equations, *(system.constants.relations[i] for i in constants)]
    everything = [*unknowns, *constants]
    nonzero = [system.ring.gen(x) for x in unknowns]
    nonzero += [part.poly for part in case.pivots if part.degrees.keys() <= set(everything)]
    found = shape(equations, everything) or shape(equations, everything, [product(nonzero, system.ring.constant(1))])
    if found is None:
        return None

    def lifted(poly: fmpq_poly) -> Poly:
        return in_powers(poly.coeffs(), system.ring.gen(system.auxiliary))

    def with_root(polynomial: fmpq_poly) -> Case:
        values = {i: lifted(value % polynomial) for i, value in zip(everything, found[1], strict=True)}
        # Of the conjugates of a constant, only the constant itself counts.
        meant = fm.all_of(fm.sign_is(system.ring.gen(i) - values[i], sg.ZERO) for i in constants)
        chain = (*case.chain, *((x, Ratio(values[x])) for x in unknowns))
        return replace(case, equations=(lifted(polynomial),), chain=chain).only_if(meant)

    return [partial(with_root, part) for part, _ in found[0].factor()[1]]
