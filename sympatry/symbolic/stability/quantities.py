"""What a claim can say of the Jacobian: its entries, characteristic polynomial and Hurwitz minors.

Until its value is needed, such a quantity is a symbol like `jacobian#0#1` or `hurwitz#2`. No name
of a user's can hold `#`, which starts a comment in a model.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import cache, lru_cache
from itertools import product

import sympy as sp

from sympatry.symbolic.algebra import polynomials as pl
from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.division import divided
from sympatry.symbolic.algebra.matrices import blocks, characteristic_polynomial
from sympatry.symbolic.algebra.ratios import Ratio, evaluated
from sympatry.symbolic.stability import hurwitz
from sympatry.symbolic.stability.normal_forms import Branching, Hopf, Taylor
from sympatry.symbolic.structure.faces import Support, face
from sympatry.symbolic.structure.jacobians import (
    Rows,
    dependents,
    model_dependents,
    on_face,
    restricted,
)
from sympatry.symbolic.structure.system import System

# The functions that a claim may call, each with an example for messages.
FUNCTIONS = {
    "jacobian": "jacobian(x, y)",
    "characteristic": "characteristic(z)",
    "coefficient": "coefficient(1)",
    "hurwitz": "hurwitz(2)",
}
# These stand behind the claims about bifurcations: a positive multiple of the first Lyapunov
# coefficient, the square of the frequency, and the parts of a `Branching`. Those have its support
# and its pivot as their numbers.
_OF_BIFURCATIONS = (
    "lyapunov",
    "frequency",
    "minor",
    "excess",
    "share",
    "bend",
    "cubic",
    "invaders",
)


def bits(support: Sequence[int]) -> int:
    """A support as one number."""
    return sum(1 << x for x in support)


def symbol(kind: str, *numbers: int) -> sp.Symbol:
    """The symbol for one of `FUNCTIONS` with these arguments."""
    return sp.Symbol(f"{kind}#{'#'.join(map(str, numbers))}")


def _parsed(name: sp.Symbol) -> tuple[str, list[int]]:
    """The inverse of `symbol`."""
    kind, *numbers = name.name.split("#")
    return kind, [int(number) for number in numbers if number]


def is_quantity(name: sp.Symbol) -> bool:
    kind, separator, _ = name.name.partition("#")
    return bool(separator) and kind in (*FUNCTIONS, *_OF_BIFURCATIONS)


def among(formulas: Iterable[sp.Basic]) -> list[sp.Symbol]:
    """The quantities that the formulas mention, in a fixed order."""
    found: set[sp.Symbol] = set()
    for formula in formulas:
        found.update(filter(is_quantity, formula.free_symbols))
    return list(sp.ordered(found))


def values(
    system: System, formula: sp.Basic, support: Support, whole_jacobian: Callable[[], Rows]
) -> dict[sp.Symbol, Ratio]:
    """The quantities that `formula` mentions, at an equilibrium with this support.

    The Jacobian of all variables is asked for only if there are any.
    """

    @cache
    def jacobian() -> Rows:
        return restricted(system, whole_jacobian(), model_dependents(system))

    @cache
    def coefficients() -> dict[int, Ratio]:
        """a1, a2, …, each by the generator that is its placeholder."""
        monic = _monic_coefficients(system, jacobian())
        return dict(zip(system.placeholders, monic, strict=False))

    def value(name: sp.Symbol) -> Ratio:
        kind, numbers = _parsed(name)
        if kind in _OF_BIFURCATIONS and not system.problem.is_rational_flow:
            raise pl.TooLargeError  # they take the higher derivatives of rational rates
        if kind == "lyapunov":
            return _lyapunov(system, support)
        if kind == "frequency":
            return Hopf(_taylor(system, support, system.variables)).squared_frequency
        if kind in _OF_BIFURCATIONS:
            branching = branching_at(system, support, *numbers[:2])
            if kind == "share":
                return branching.right[branching.taylor.variables.index(numbers[2])]
            return getattr(branching, kind)
        if kind == "jacobian":
            row, column = numbers
            return jacobian()[row][column]
        (order,) = numbers
        if kind == "coefficient":
            return list(coefficients().values())[order - 1]
        # The minor is short in the placeholders, so the coefficients are put in afterwards.
        placeholders = [system.ring.gen(index) for index in coefficients()]
        return evaluated(hurwitz.minor(placeholders, order), coefficients())

    return {name: value(name) for name in among([formula])}


def _taylor(system: System, support: Support, variables: Sequence[int]) -> Taylor:
    """Of these variables, with the others at zero and the conserved totals held fixed."""
    dependent = dependents(system, support)
    kept = (x for x in variables if x not in dependent)
    rates = {x: on_face(system, system.rates[x].at(dependent), variables) for x in kept}
    return Taylor(system, rates, support)


@lru_cache(maxsize=32)
def branching_at(system: System, support: Support, larger: int, pivot: int) -> Branching:
    taylor = _taylor(system, support, [x for x in system.variables if larger >> x & 1])
    return Branching(taylor, taylor.variables.index(pivot))


@lru_cache(maxsize=8)
def _lyapunov(system: System, support: Support) -> Ratio:
    with system.prover.afresh():
        # A variable that stays absent whatever the others do has a real eigenvalue of its own. If
        # all the absent ones do, the cycle lies in the face.
        absent = [x for x in system.variables if x not in support]
        is_in_the_face = len(support) - len(system.totals) >= 2 and all(
            on_face(system, system.rates[x], [y for y in system.variables if y != x]).is_zero()
            for x in absent
        )
        hopf = Hopf(_taylor(system, support, support if is_in_the_face else system.variables))
        if len(hopf.places) == 2:
            # That entry is J12, which is not zero if the eigenvalues are complex.
            return hopf.lyapunov([(0, 1)])
        present = system.region.given(face(system, support), [])
        entries = list(product(hopf.places, hopf.places))
        for entry in entries:
            parts = hopf.entry_parts(*entry)
            if any(sg.of_product(part.parts, present.evident) in sg.STRICT for part in parts):
                return hopf.lyapunov([entry])
        return hopf.lyapunov(entries)


def _monic_coefficients(system: System, jacobian: Rows) -> list[Ratio]:
    """a1, …, ad of the characteristic polynomial λ^d + a1·λ^(d−1) + … + ad."""
    eigenvalue = system.ring.gen(system.eigenvalue)
    of_blocks = (characteristic_polynomial(block, eigenvalue) for block in blocks(jacobian))
    whole = pl.product(of_blocks, system.ring.constant(1))
    *lower, lead = pl.coefficients(whole, system.eigenvalue)
    reason = "it is a product of the entries' denominators"
    return [divided(coefficient, lead).because(reason) for coefficient in reversed(lower)]


def in_sympy(name: sp.Symbol, jacobian: sp.Matrix) -> sp.Expr:
    """The same quantity, from a SymPy matrix."""
    kind, numbers = _parsed(name)
    if kind == "jacobian":
        row, column = numbers
        return jacobian[row, column]
    (order,) = numbers
    coefficients = jacobian.charpoly(sp.Dummy()).all_coeffs()
    a = dict(enumerate(map(sp.factor, coefficients)))
    if kind == "coefficient":
        return a[order]
    hurwitz_matrix = sp.Matrix(order, order, lambda i, j: a.get(2 * j - i + 1, 0))
    return hurwitz_matrix.det("laplace")
