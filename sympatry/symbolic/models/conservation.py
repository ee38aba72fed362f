"""Linear conservation laws of x′ = f(x): the vectors w with w·f = 0 at every state."""

from __future__ import annotations

import random
from collections import defaultdict
from contextlib import suppress
from itertools import chain, combinations
from typing import TYPE_CHECKING, Any

import sympy as sp
from flint import fmpq, fmpq_mat
from sympy.polys.matrices import DomainMatrix

from sympatry.symbolic.models.ranges import evident_signs

if TYPE_CHECKING:
    from sympatry.symbolic.models.model import Model

Law = list[sp.Expr]  # a weight for each variable
_Numbers = dict[sp.Basic, fmpq]  # the values of symbols, and of other parts of the rates

# Sampling needs the null space of a dense matrix of long fractions. With more variables than this,
# only the laws whose terms cancel as they are written are found.
_MOST_SAMPLED = 60
# With as many points as variables, a false law is already unlikely. These make it more so.
_SPARE_POINTS = 2
# Random values are drawn below this, so a polynomial is hardly ever zero by chance (Schwartz 1980).
_RANDOM_BOUND = 1 << 24
# From this exponent on, a power of such a value is too long, and counts as one more unknown.
_EXPONENT_BOUND = 50
# The extreme rays of a cone can be exponentially many. A basis is at hand in any case.
_MOST_RAYS = 200
# A longer sum within a term is not multiplied out, as that of a mean field would be in each rate.
_LONGEST_SUM = 8


def conservation_laws(rates: list[sp.Expr], model: Model) -> list[Law]:
    """Laws that need not be independent, the simplest first.

    Random points propose them, and algebra confirms them.
    """
    if len(rates) > _MOST_SAMPLED:
        return _laws_term_by_term(rates)
    draw = random.Random(0)
    states = set(model.variables)

    # A law whose weights are numbers holds however the parameters are drawn.
    numeric = _laws_at_random_points(rates, {}, draw)
    proposed = _non_negative(numeric) + numeric
    laws = [law for law in proposed if _conserves(law, rates)]

    # If there are more laws once the parameters are held, their weights depend on those.
    drawn: _Numbers = {}
    _evaluate(rates, drawn, draw)
    held = {part: value for part, value in drawn.items() if not _moves(part, states)}
    if len(_laws_at_random_points(rates, held, draw)) > len(numeric):
        proposed = _with_few_poles(_laws_with_parameters(rates, states), model)
        laws += [law for law in proposed if _conserves(law, rates)]
    return laws


def independent(laws: list[Law]) -> list[Law]:
    """Those that are no combination of the ones before them."""
    # With a law in each column, they are the pivot columns.
    rows: dict[int, dict[int, sp.Expr]] = defaultdict(dict)
    for column, law in enumerate(laws):
        for row, weight in enumerate(law):
            if weight:
                rows[row][column] = weight
    if not rows:
        return []
    matrix = DomainMatrix.from_dict_sympy(len(laws[0]), len(laws), rows)
    _, pivots = matrix.to_field().rref()
    return [laws[column] for column in pivots]


def _moves(part: sp.Basic, states: set[sp.Symbol]) -> bool:
    """Whether it changes along an orbit: it holds a variable, time, or the dummy for a jump."""
    return any(s in states or s.name == "t" or s.is_Dummy for s in part.free_symbols)


# Laws from random points


def _laws_at_random_points(rates: list[sp.Expr], held: _Numbers, draw: random.Random) -> list[Law]:
    """An echelon basis of the laws that hold at some points, which share the values `held`."""
    samples = [_evaluate(rates, dict(held), draw) for _ in range(len(rates) + _SPARE_POINTS)]
    whole_numbers, _ = fmpq_mat(samples).numer_denom()
    columns, nullity = whole_numbers.nullspace()
    if not nullity:
        return []
    echelon, _ = fmpq_mat(columns.transpose().tolist()[:nullity]).rref()
    laws = []
    for row in echelon.tolist():
        laws.append(_scaled([sp.Rational(int(weight.p), int(weight.q)) for weight in row]))
    return laws


def _evaluate(rates: list[sp.Expr], values: _Numbers, draw: random.Random) -> list[fmpq]:
    """The rates at a random point. Whatever is not rational counts as one more unknown.

    `values` has those that are fixed already, and gains that of every other part.
    """

    def value(part: sp.Basic) -> fmpq:
        if part.is_Rational:
            return fmpq(part.p, part.q)
        if part not in values:
            values[part] = new_value(part)
        return values[part]

    def new_value(part: sp.Basic) -> fmpq:
        if part.is_Add:
            return sum(map(value, part.args), fmpq(0))
        if part.is_Mul:
            product = fmpq(1)
            for factor in part.args:
                product *= value(factor)
            return product
        is_low_power = part.is_Pow and part.exp.is_Integer and abs(part.exp) < _EXPONENT_BOUND
        if is_low_power and value(part.base) != 0:
            return value(part.base) ** int(part.exp)
        return fmpq(draw.randrange(2, _RANDOM_BOUND))

    return [value(rate) for rate in rates]


def _scaled(law: Law) -> Law:
    """The law with smaller or whole weights, as a rule.

    `gcd_list` stops once it has reached 1, so A + B + C/2 stays as it is. Any scale gives a true
    law, but this one is what a user's value for `total_A` refers to, so it must not change.
    """
    divisor = sp.gcd_list(law)
    return [weight / divisor for weight in law]


def _non_negative(basis: list[Law]) -> list[Law]:
    """The minimal laws without a negative weight, from an echelon basis.

    They are the extreme rays of a cone. The double description method (Motzkin, Raiffa, Thompson
    and Thrall 1953) finds them by adding one inequality, weight ≥ 0, at a time.
    """
    if not basis:
        return []
    rays = list(basis)
    # The basis spans the cone of those laws that are not negative in its pivot columns.
    imposed = {_first_position(law) for law in basis}
    for column in range(len(basis[0])):
        # Between two rays on opposite sides lies one with the weight zero.
        between = []
        for a, b in combinations(rays, 2):
            if a[column] * b[column] < 0:
                mixed = [abs(b[column]) * p + abs(a[column]) * q for p, q in zip(a, b, strict=True)]
                between.append(_scaled(mixed))
        imposed.add(column)

        by_support = {}
        for ray in rays + between:
            if ray[column] >= 0:
                by_support[frozenset(i for i in imposed if ray[i])] = ray
        # A ray is extreme exactly if its support is minimal.
        rays = []
        for support, ray in by_support.items():
            if not any(other < support for other in by_support):
                rays.append(ray)
        rays = rays[:_MOST_RAYS]
    # Those with the earliest variables come first.
    return sorted(rays, key=lambda ray: [weight == 0 for weight in ray])


def _first_position(law: Law) -> int:
    return next(position for position, weight in enumerate(law) if weight)


# Laws from the terms of the rates. Each distinct term must cancel, which is a linear equation.


def _laws_term_by_term(rates: list[sp.Expr]) -> list[Law]:
    """By sparse elimination, whose cost grows about as the size of the model."""
    equations: dict[sp.Expr, dict[int, Any]] = defaultdict(dict)
    stand_ins: dict[sp.Expr, sp.Dummy] = defaultdict(sp.Dummy)
    for index, rate in enumerate(rates):
        terms = []
        for term in sp.Add.make_args(rate):
            long_sums = [part for part in term.atoms(sp.Add) if len(part.args) > _LONGEST_SUM]
            terms.append(term.xreplace({part: stand_ins[part] for part in long_sums}))
        for monomial, number in sp.expand_mul(sp.Add(*terms)).as_coefficients_dict().items():
            equation = equations[monomial]
            if number:
                equation[index] = sp.QQ(number.p, number.q)

    # A sparse matrix must hold no empty row.
    rows = dict(enumerate(filter(None, equations.values())))
    matrix = DomainMatrix(rows, (len(equations), len(rates)), sp.QQ)
    return list(map(_scaled, _null_space(matrix)))


def _laws_with_parameters(rates: list[sp.Expr], states: set[sp.Symbol]) -> list[Law]:
    """Laws such as N + P/yield, whose weights are functions of the parameters."""
    moving: set[sp.Symbol] = set()
    for rate in rates:
        moving.update(symbol for symbol in rate.free_symbols if _moves(symbol, states))

    equations: dict[sp.Expr, Law] = defaultdict(lambda: [sp.S.Zero] * len(rates))
    for index, rate in enumerate(rates):
        # Denominators are hidden, or expanding would multiply the parameters into them.
        hidden = {}
        for power in rate.atoms(sp.Pow):
            if power.exp.is_negative and power.has(*moving):
                hidden[power] = sp.Dummy()
        restored = {dummy: power for power, dummy in hidden.items()}
        for term in sp.Add.make_args(sp.expand_mul(rate.xreplace(hidden))):
            constant, varying = term.as_independent(*moving, *restored, as_Add=False)
            equations[varying.xreplace(restored)][index] += constant

    matrix = DomainMatrix.from_Matrix(sp.Matrix(list(equations.values()))).to_field()
    return [list(map(sp.factor, law)) for law in _null_space(matrix)]


def _null_space(matrix: DomainMatrix) -> list[Law]:
    """A basis in reduced echelon form."""
    echelon, _ = matrix.nullspace().rref()
    return echelon.to_Matrix().tolist()


def _with_few_poles(laws: list[Law], model: Model) -> list[Law]:
    """An echelon basis on other pivots, where that spares a pole.

    So N + P/(1 − f) becomes (1 − f)·N + P.
    """
    evident_sign = evident_signs(model)

    def pole_count(basis: list[Law]) -> int:
        """The number of weights whose denominator may be zero."""
        return sum(not evident_sign(sp.denom(weight)) for weight in chain(*basis))

    for k in range(len(laws)):
        if pole_count([laws[k]]):
            others = [_pivoted(laws, k, column) for column, weight in enumerate(laws[k]) if weight]
            laws = min([laws, *others], key=pole_count)
    return laws


def _pivoted(laws: list[Law], k: int, column: int) -> list[Law]:
    """The basis in which law k has the weight 1 in this column, and the others 0."""
    unit = [sp.factor(weight / laws[k][column]) for weight in laws[k]]
    result = []
    for law in laws:
        result.append([sp.factor(w - law[column] * u) for w, u in zip(law, unit, strict=True)])
    result[k] = unit
    return result


# Confirming a law


def _conserves(law: Law, rates: list[sp.Expr]) -> bool:
    # Term by term, so that SymPy cancels equal terms as it adds them.
    terms = []
    for weight, rate in zip(law, rates, strict=True):
        terms += [weight * term for term in sp.Add.make_args(rate)]
    return is_zero(sp.Add(*terms))


def is_zero(expression: sp.Expr) -> bool:
    """Whether algebra shows it to be zero everywhere."""
    if expression == 0:
        return True
    # A power such as 6^alpha is one unknown at first, since SymPy may write its square in two ways.
    powers = {power: sp.Dummy() for power in expression.atoms(sp.Pow) if not power.exp.is_Rational}
    if powers and _cancels(_with_short_bases(expression.xreplace(powers))):
        return True
    return _cancels(_with_short_bases(expression))


def _cancels(expression: sp.Expr) -> bool:
    """By the quickest way that applies: sparse polynomials, expansion, or a common denominator."""
    symbols = list(expression.free_symbols)
    if symbols and expression.is_polynomial():
        with suppress(ValueError):  # a coefficient is not rational
            ring, *_ = sp.ring(symbols, sp.QQ)
            return not ring.from_expr(expression)
    return bool(sp.expand_mul(expression) == 0 or sp.cancel(sp.together(expression)) == 0)


def _with_short_bases(expression: sp.Expr) -> sp.Expr:
    """After a change of variables that makes each long sum under a power one variable.

    Such a sum, as in 1/(S + I + R), is then not multiplied out.
    """
    for _ in range(len(expression.free_symbols)):
        bases = (power.base for power in sp.ordered(expression.atoms(sp.Pow)))
        base = next(filter(_is_long_sum_of_symbols, bases), None)
        if base is None:
            break
        first, *others = base.args
        expression = expression.xreplace({first: sp.Dummy() - sp.Add(*others)})
    return expression


def _is_long_sum_of_symbols(base: sp.Expr) -> bool:
    return base.is_Add and len(base.args) > 2 and all(term.is_Symbol for term in base.args)
