"""Finitely many solutions at given numbers: every unknown as a polynomial in one auxiliary root.

This is the form that the shape lemma gives to a radical ideal of dimension zero.
"""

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
    """Whether a Gröbner basis can be taken over the rationals.

    An algebraic constant is a further unknown, with its minimal polynomial as its equation.
    """
    constants = system.constants
    return system.is_numeric and constants.values.keys() <= constants.relations.keys()


def single_root(
    system: System, case: Case, unknowns: Sequence[int], most_bits: int | None
) -> list[Callable[[], Case]] | None:
    """Cases with one equation each, in the auxiliary generator, as functions that make them.

    It is None if the solutions are infinitely many.
    """
    relations = system.constants.relations
    mentioned: set[int] = set()
    for equation in case.equations:
        mentioned.update(generators(equation))
    constants = sorted(mentioned & relations.keys())
    equations = [*case.equations, *(relations[index] for index in constants)]
    everything = [*unknowns, *constants]

    found = shape(equations, everything, (), most_bits)
    if found is None:
        # The continuum may lie where an unknown or a pivot is zero, which is outside this case.
        nonzero = [system.ring.gen(x) for x in unknowns]
        nonzero += [part.poly for part in case.pivots if part.degrees.keys() <= set(everything)]
        found = shape(equations, everything, [product(nonzero, system.ring.constant(1))], most_bits)
    if found is None:
        return None
    eliminant, coordinates = found

    def in_auxiliary(poly: fmpq_poly) -> Poly:
        return in_powers(poly.coeffs(), system.ring.gen(system.auxiliary))

    def with_root(polynomial: fmpq_poly) -> Case:
        values = {}
        for index, coordinate in zip(everything, coordinates, strict=True):
            values[index] = in_auxiliary(coordinate % polynomial)
        # Of the conjugates of a constant, only the constant itself counts.
        meant = fm.all_of(fm.sign_is(system.ring.gen(i) - values[i], sg.ZERO) for i in constants)
        solved = [(x, Ratio(values[x])) for x in unknowns]
        rooted = replace(case, equations=(in_auxiliary(polynomial),), chain=(*case.chain, *solved))
        return rooted.only_if(meant)

    _, irreducible = eliminant.factor()
    return [partial(with_root, polynomial) for polynomial, _ in irreducible]
