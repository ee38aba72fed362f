"""Find the weighted sums of variables that a model conserves."""

from __future__ import annotations

import random
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from itertools import combinations, count
from typing import TYPE_CHECKING, Any

import sympy as sp
from flint import fmpq, fmpq_mat
from sympy.polys.matrices import DomainMatrix

from sympatry.symbolic.errors import SympatryError
from sympatry.symbolic.language.printer import write
from sympatry.symbolic.language.values import Values, replaced
from sympatry.symbolic.models.parts import Total
from sympatry.symbolic.models.ranges import evident_signs
from sympatry.symbolic.named import Named, by_name

if TYPE_CHECKING:
    from sympatry.symbolic.models.model import Model

Law = list[sp.Expr]
_MOST_RAYS = 200
_MOST_SAMPLED = 60  # variables; past them, only laws whose terms cancel as they are written are found


def find_totals(model: Model) -> tuple[Total, ...]:
    """The totals that assumptions fix, and then a basis of the other conserved ones."""
    variables = model.variables
    fixed = _fixed_totals(model)
    stated = [[total.weights.get(x, sp.S.Zero) for x in variables] for total in fixed]
    laws = _independent(stated)
    totals = [fixed[stated.index(law)] for law in laws]
    rates = list(model.ode.values())
    for trigger in model.triggers:  # a jump in a variable breaks every total that counts it
        for x in trigger.changes.keys() & set(variables):
            rates[variables.index(x)] += sp.Dummy()
    taken = {symbol.name for symbol in (*variables, *model.definitions)}
    taken |= {symbol.name for rate in rates for symbol in rate.free_symbols}
    existing = {symbol.name: symbol for symbol in model._symbols()}
    found = _conservation_laws(rates, model)
    for law in _independent([*laws, *found])[len(laws) :]:
        weights = Named((x, weight) for x, weight in zip(variables, law, strict=True) if weight != 0)
        names = (f"total_{x.name}{'_' * extra}" for extra in count() for x in weights)
        name = next(name for name in names if name not in taken)
        taken.add(name)
        totals.append(Total(weights, existing.get(name, sp.Symbol(name)), fixed=False))
    return tuple(totals)


def dependent_variables(totals: Sequence[Total], variables: Sequence[sp.Symbol]) -> dict[sp.Symbol, sp.Expr]:
    """One variable for each total, in terms of the rest. Those that come last in `variables` are chosen."""
    return eliminated(totals, variables)[0]


def eliminated(
    totals: Sequence[Total], variables: Sequence[sp.Symbol]
) -> tuple[dict[sp.Symbol, sp.Expr], list[sp.Expr]]:
    """The dependent variables, and the pivots that were divided by. Where one is zero, they are not right."""
    solved: dict[sp.Symbol, sp.Expr] = {}
    pivots = []
    for total in totals:
        rest = sp.expand((total.expression - total.value).xreplace(solved))
        weights = {x: weight for x in reversed(variables) if rest.has(x) and (weight := sp.cancel(rest.diff(x))) != 0}
        if weights:
            x = next((x for x, weight in weights.items() if weight.is_number), next(iter(weights)))
            value = sp.expand(-rest.xreplace({x: 0}) / weights[x])
            solved = {**{y: sp.expand(old.xreplace({x: value})) for y, old in solved.items()}, x: value}
            pivots.append(weights[x])
    return solved, pivots


def poles_at(model: Model, values: Values) -> list[sp.Symbol]:
    """The parameters whose values leave a weight without one, as e = 0 does in N + P/e."""
    bottoms = (sp.denom(weight) for total in model.totals for weight in total.weights.values())
    return by_name({p for bottom in bottoms if replaced(bottom, values) == 0 for p in bottom.free_symbols})


def require_weights(model: Model, values: Values) -> None:
    for p in poles_at(model, values):
        raise SympatryError(
            f"a conserved total divides by zero at {p} = {write(values[p])}",
            f"Admit that value with 'real {p}' or an assumption, or write it into the rates.",
            model._place(p),
        )


def _fixed_totals(model: Model) -> list[Total]:
    states, totals, sources = set(model.variables), [], []
    for condition in model.assumptions:
        full = model.written_out(condition)
        if not isinstance(full, sp.Eq) or not full.free_symbols & states:
            continue
        difference = full.lhs - full.rhs if full.lhs.free_symbols & states else full.rhs - full.lhs
        weights = Named(
            (x, w) for x in model.variables if difference.has(x) and (w := sp.cancel(difference.diff(x))) != 0
        )
        if not weights or any(weight.free_symbols & states for weight in weights.values()):
            raise SympatryError(
                "an equality between variables must fix a weighted sum of them",
                "Write it as assume S + I + R = 1.",
                model._place(condition),
            )
        totals.append(Total(weights, -difference.xreplace(dict.fromkeys(states, sp.S.Zero)), fixed=True))
        sources.append(condition)
    solved = dependent_variables(totals, model.variables)
    for total, condition in zip(totals, sources, strict=True):
        drift = sp.Add(*(weight * model.ode[x] for x, weight in total.weights.items())).xreplace(solved)
        if not _is_zero((total.expression - total.value).xreplace(solved)):
            raise SympatryError(
                "this total contradicts those before it", "Mend or remove one of them.", model._place(condition)
            )
        if not _is_zero(drift):
            raise SympatryError(
                f"the dynamics do not keep this total fixed: it changes at the rate {write(sp.factor(drift))}",
                "Mend the rates, or write an inequality.",
                model._place(condition),
            )
    return totals


def _conservation_laws(rates: list[sp.Expr], model: Model) -> list[Law]:
    """Vectors w with w·f = 0, the simplest first. Random points propose them and algebra confirms them."""
    if len(rates) > _MOST_SAMPLED:
        return _laws_term_by_term(rates)
    draw = random.Random(0)
    states = set(model.variables)
    constant = _null_space([_evaluate(rates, {}, draw) for _ in range(len(rates) + 2)])
    laws = [law for law in _non_negative(constant) + constant if _conserves(law, rates)]
    held: dict[sp.Basic, fmpq] = {}
    _evaluate(rates, held, draw)
    held = {part: value for part, value in held.items() if not _moves(part, states)}
    if len(_null_space([_evaluate(rates, dict(held), draw) for _ in range(len(rates) + 2)])) > len(constant):
        laws += [law for law in _with_few_poles(_laws_with_parameters(rates, states), model) if _conserves(law, rates)]
    return laws


def _laws_term_by_term(rates: list[sp.Expr]) -> list[Law]:
    """By sparse elimination, whose cost grows about as the size of the model."""
    rows: dict[sp.Expr, dict[int, Any]] = defaultdict(dict)
    sums: dict[sp.Expr, sp.Dummy] = defaultdict(sp.Dummy)  # a long one within a term is not multiplied out
    for index, rate in enumerate(rates):
        terms = (
            term.xreplace({s: sums[s] for s in term.atoms(sp.Add) if len(s.args) > 8})
            for term in sp.Add.make_args(rate)
        )
        for shape, weight in sp.expand_mul(sp.Add(*terms)).as_coefficients_dict().items():
            rows[shape] |= {index: sp.QQ(weight.p, weight.q)} if weight else {}
    matrix = DomainMatrix(dict(enumerate(filter(None, rows.values()))), (len(rows), len(rates)), sp.QQ)
    basis = matrix.nullspace().rref()[0].to_Matrix().tolist()
    return list(map(_primitive, basis))


def _moves(part: sp.Basic, states: set[sp.Symbol]) -> bool:
    return any(s in states or s.name == "t" or s.is_Dummy for s in part.free_symbols)


def _evaluate(rates: list[sp.Expr], values: dict[sp.Basic, fmpq], draw: random.Random) -> list[fmpq]:
    """The rates at a random point; whatever is not rational counts as one more unknown."""

    def value(part: sp.Basic) -> fmpq:
        if part.is_Rational:
            return fmpq(part.p, part.q)
        if part not in values:
            if part.is_Add:
                values[part] = sum(map(value, part.args), fmpq(0))
            elif part.is_Mul:
                product = fmpq(1)
                for factor in part.args:
                    product *= value(factor)
                values[part] = product
            elif part.is_Pow and part.exp.is_Integer and abs(part.exp) < 50 and value(part.base) != 0:
                values[part] = value(part.base) ** int(part.exp)
            else:
                values[part] = fmpq(draw.randrange(2, 1 << 24))
        return values[part]

    return [value(rate) for rate in rates]


def _null_space(rows: list[list[fmpq]]) -> list[Law]:
    """A basis in whole numbers, in echelon form."""
    basis, nullity = fmpq_mat(rows).numer_denom()[0].nullspace()
    if not nullity:
        return []
    echelon = fmpq_mat(basis.transpose().tolist()[:nullity]).rref()[0]
    return [_primitive([sp.Rational(int(x.p), int(x.q)) for x in row]) for row in echelon.tolist()]


def _primitive(law: Law) -> Law:
    divisor = sp.gcd_list(law)
    return [weight / divisor for weight in law]


def _non_negative(basis: list[Law]) -> list[Law]:
    """The minimal laws without a negative weight, by the double description method."""
    rays = list(basis)
    done: set[int] = {next(i for i, weight in enumerate(law) if weight) for law in basis}
    for column in range(len(basis[0]) if basis else 0):
        mixed = [
            _primitive([abs(b[column]) * p + abs(a[column]) * q for p, q in zip(a, b, strict=True)])
            for a, b in combinations(rays, 2)
            if a[column] * b[column] < 0
        ]
        done.add(column)
        found = {frozenset(i for i in done if ray[i]): ray for ray in rays + mixed if ray[column] >= 0}
        rays = [ray for support, ray in found.items() if not any(other < support for other in found)][:_MOST_RAYS]
    return sorted(rays, key=lambda ray: [weight == 0 for weight in ray])


def _laws_with_parameters(rates: list[sp.Expr], states: set[sp.Symbol]) -> list[Law]:
    """Laws such as N + P/yield, from the coefficients of each distinct term."""
    moving = {s for rate in rates for s in rate.free_symbols if _moves(s, states)}
    rows: dict[sp.Expr, Law] = defaultdict(lambda: [sp.S.Zero] * len(rates))
    for index, rate in enumerate(rates):
        hidden = {power: sp.Dummy() for power in rate.atoms(sp.Pow) if power.exp.is_negative and power.has(*moving)}
        for term in sp.Add.make_args(sp.expand_mul(rate.xreplace(hidden))):
            weight, shape = term.as_independent(*moving, *hidden.values(), as_Add=False)
            rows[shape.xreplace({dummy: power for power, dummy in hidden.items()})][index] += weight
    matrix = DomainMatrix.from_Matrix(sp.Matrix(list(rows.values()))).to_field()
    basis = matrix.nullspace().rref()[0].to_Matrix().tolist()
    return [[sp.factor(weight) for weight in law] for law in basis]


def _with_few_poles(laws: list[Law], model: Model) -> list[Law]:
    """An echelon basis on other pivots, where that spares a pole: N + P/(1 − f) becomes (1 − f)·N + P."""
    sign = evident_signs(model)

    def poles(basis: list[Law]) -> int:
        return sum(not sign(sp.denom(weight)) for law in basis for weight in law)

    def pivoted(k: int, column: int) -> list[Law]:
        unit = [sp.factor(weight / laws[k][column]) for weight in laws[k]]
        rest = [[sp.factor(w - law[column] * u) for w, u in zip(law, unit, strict=True)] for law in laws]
        return [*rest[:k], unit, *rest[k + 1 :]]

    for k in range(len(laws)):
        if poles([laws[k]]):
            laws = min(laws, *(pivoted(k, column) for column, weight in enumerate(laws[k]) if weight), key=poles)
    return laws


def _conserves(law: Law, rates: list[sp.Expr]) -> bool:
    terms = (weight * term for weight, rate in zip(law, rates, strict=True) for term in sp.Add.make_args(rate))
    return _is_zero(sp.Add(*terms))


def _is_zero(expression: sp.Expr) -> bool:
    """Each power such as 6^alpha is one unknown at first, since SymPy may write its square in two ways."""
    powers = {power: sp.Dummy() for power in expression.atoms(sp.Pow) if not power.exp.is_Rational}
    forms = (_with_short_bases(expression.xreplace(rule)) for rule in ([powers, {}] if powers else [{}]))
    return expression == 0 or any(map(_vanishes, forms))


def _vanishes(expression: sp.Expr) -> bool:
    if (symbols := list(expression.free_symbols)) and expression.is_polynomial():
        with suppress(ValueError):  # a coefficient is not rational
            return not sp.ring(symbols, sp.QQ)[0].from_expr(expression)
    return bool(sp.expand_mul(expression) == 0 or sp.cancel(sp.together(expression)) == 0)


def _with_short_bases(expression: sp.Expr) -> sp.Expr:
    """A change of variables that makes each long sum under a power one variable, so that it is not multiplied out."""
    for _ in range(len(expression.free_symbols)):
        bases = (p.base for p in sp.ordered(expression.atoms(sp.Pow)) if p.base.is_Add and len(p.base.args) > 2)
        if (base := next((b for b in bases if all(term.is_Symbol for term in b.args)), None)) is None:
            break
        expression = expression.xreplace({base.args[0]: sp.Dummy() - sp.Add(*base.args[1:])})
    return expression


def _independent(laws: list[Law]) -> list[Law]:
    """Those that are no combination of the ones before them."""
    columns: dict[int, dict[int, sp.Expr]] = defaultdict(dict)
    for k, law in enumerate(laws):
        for position in (position for position, weight in enumerate(law) if weight):
            columns[position][k] = law[position]
    if not columns:
        return []
    return [laws[k] for k in DomainMatrix.from_dict_sympy(len(laws[0]), len(laws), columns).to_field().rref()[1]]
