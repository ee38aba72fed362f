"""Squares beside Volterra's terms, for waning immunity, standard incidence and competition.

The coordinates are the variables, one of which may give way to a total such as N = S + I + R. Each
has Volterra's term or a square, which may be divided by N (Vargas-De-León 2011). The weights cancel
or match the mixed terms of second order. V′ is then a quadratic form in the distances from the
equilibrium, with coefficients that depend on the state, and that form must be negative.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations, product

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.division import divided
from sympatry.symbolic.algebra.matrices import components, determinant, submatrix
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.attraction.limits.forcing import forced
from sympatry.symbolic.attraction.limits.limit_set import LimitSet
from sympatry.symbolic.logic.proofs import NotShown, Step, require
from sympatry.symbolic.structure.jacobians import Rows
from sympatry.symbolic.structure.populations import Link, linked_sums, populations
from sympatry.symbolic.structure.subsystems import subsystems

_MOST_VARIABLES = 5


@dataclass(frozen=True)
class _Coordinate:
    """`form` is linear in the state, and takes the place of the variable `replaces`.

    Its `rate` is written so that it plainly vanishes at x*.
    """

    replaces: int
    form: Ratio
    offset: Ratio
    rate: Ratio
    is_proportional: bool


@dataclass(frozen=True)
class _Term:
    """A term of V: Volterra's if `divisor` is None, and else offset²/(2·divisor)."""

    divisor: Ratio | None
    change: Ratio


def narrow(limit: LimitSet) -> LimitSet:
    variables = subsystems(limit.rates, limit.free)[0]
    require(1 < len(variables) <= _MOST_VARIABLES, "there are too many variables for squares")
    require(set(variables) <= set(limit.target.support), "a variable is yet to die out")
    positive = [x for x in variables if x in limit.target.present]
    require(limit.positive.issuperset(positive), "the limit set may touch the boundary")
    for coordinates in _coordinates(limit, variables):
        for terms in product(*(_terms(limit, own, coordinates) for own in coordinates)):
            with suppress(NotShown):
                steps = _checked(limit, coordinates, list(terms))
                narrowed = limit.knowing({x: limit.target.star[x] for x in variables})
                return narrowed.by("a Lyapunov function with squares", *steps)
    raise NotShown("no sum of squares and Volterra's terms was shown to fall")


def _coordinates(limit: LimitSet, variables: list[int]) -> Iterator[list[_Coordinate]]:
    flow = limit.flow
    plain = [_coordinate(limit, x, flow.variable(x)) for x in variables]
    yield plain
    for weights in populations(flow):
        members = [x for x in variables if x in weights]
        total = sum((weights[x] * flow.variable(x) for x in members), flow.zero)
        for x in members if len(members) > 1 else ():
            summed = _coordinate(limit, x, divided(total, weights[x]).because("it is positive"))
            yield [summed if own.replaces == x else own for own in plain]


def _coordinate(limit: LimitSet, x: int, form: Ratio) -> _Coordinate:
    at_rest = limit.target.at_rest
    rate = limit.change(form)
    is_proportional = x in limit.positive and rate.substituted(x, limit.flow.zero).is_zero()
    scale = form if is_proportional else limit.flow.zero + 1
    reason = "it is positive, at the equilibrium too"
    rate -= scale * divided(at_rest(rate), at_rest(scale)).because(reason)
    return _Coordinate(x, form, form - at_rest(form), rate, is_proportional)


def _terms(limit: LimitSet, own: _Coordinate, coordinates: list[_Coordinate]) -> list[_Term]:
    """Volterra's term suits what grows in proportion to itself, and a total that rates divide by."""
    one = limit.flow.zero + 1
    divisors = [
        other
        for other in coordinates
        if any((rate.bottom % other.form.top).is_zero() for rate in limit.rates.values())
    ]
    reason = "it is checked to be positive"
    volterra = _Term(None, divided(own.offset * own.rate, own.form).because(reason))
    if own.is_proportional or own in divisors:
        return [volterra]
    terms = [_Term(one, own.offset * own.rate)]
    for other in divisors:
        growth = divided(other.rate, other.form * 2).because(reason)
        change = own.offset * (own.rate - own.offset * growth)
        terms.append(_Term(other.form, divided(change, other.form).because(reason)))
    return [*terms, volterra]


def _checked(limit: LimitSet, coordinates: list[_Coordinate], terms: list[_Term]) -> list[Step]:
    flow = limit.flow
    weights = _weights(limit, coordinates, terms)
    derivative = flow.zero
    for weight, term in zip(weights, terms, strict=True):
        derivative += weight * term.change
    # Random states refute most candidates, far sooner than the prover would.
    if any(derivative(point.values) > 0 for point in limit.states.samples):
        raise NotShown("it increases at some states")

    for own, term in zip(coordinates, terms, strict=True):
        divisor = own.form if term.divisor is None else term.divisor
        require(limit.is_always(divisor, sg.POSITIVE), "V may have no value")
    matrix = _as_a_form(limit, -derivative, coordinates)
    zeros = []
    for rows in components(matrix):
        block = submatrix(matrix, rows)
        if len(rows) == 1:
            require(limit.is_always(block[0][0], sg.NON_NEGATIVE), "a square may count as a gain")
            zeros.append(block[0][0] * coordinates[rows[0]].offset)
            continue
        minors = (determinant(submatrix(block, range(k + 1))) for k in range(len(block)))
        is_definite = all(limit.is_always(minor, sg.POSITIVE) for minor in minors)
        require(is_definite, "the mixed terms may outweigh the squares")
        zeros += [coordinates[i].offset for i in rows]
    la_salle = forced(limit.balanced, zeros, [own.offset for own in coordinates])

    rests_on = {
        "coordinates": tuple(own.form for own in coordinates),
        "divisors": tuple(flow.zero if term.divisor is None else term.divisor for term in terms),
        "weights": tuple(weights),
        "form": tuple(map(tuple, matrix)),
    }
    says = "V' is minus a quadratic form in the distances from the equilibrium"
    return [Step("quadratic function", says, rests_on, source="Vargas-De-León 2011"), la_salle]


def _in_offsets(limit: LimitSet, value: Ratio, coordinates: list[_Coordinate]) -> Ratio:
    """With each variable's generator standing for the offset of the coordinate in its place."""
    variable = limit.flow.variable
    # A total is written in the other variables, so it goes first.
    for own in sorted(coordinates, key=lambda own: -len(own.form.top)):
        x = own.replaces
        value = value.substituted(x, variable(x) * 2 - own.offset)
    return value


def _in_variables(value: Ratio, coordinates: list[_Coordinate]) -> Ratio:
    for own in sorted(coordinates, key=lambda own: len(own.form.top)):
        value = value.substituted(own.replaces, own.offset)
    return value


def _weights(limit: LimitSet, coordinates: list[_Coordinate], terms: list[_Term]) -> list[Ratio]:
    """Positive weights that give the two mixed terms of a pair the same size. Opposed ones go first."""
    flow = limit.flow
    places = [own.replaces for own in coordinates]
    changes = [_in_offsets(limit, term.change, coordinates) for term in terms]
    origin = dict.fromkeys(places, flow.zero)
    opposed: list[Link] = []
    alike: list[Link] = []
    for (i, x), (j, y) in combinations(enumerate(places), 2):
        first, second = (changes[k].derivative(x).derivative(y).at(origin) for k in (i, j))
        if not second.is_zero():
            ratio = divided(first, second).because("it is used only if it has a strict sign")
            if limit.target.is_always(ratio, sg.NEGATIVE):
                opposed.append(Link(x, y, -ratio))
            elif limit.target.is_always(ratio, sg.POSITIVE):
                alike.append(Link(x, y, ratio))
    sums = linked_sums(places, opposed + alike, flow.zero + 1)
    weights = {x: weight for part in sums for x, weight in part.items()}
    return [weights[x] for x in places]


def _as_a_form(limit: LimitSet, value: Ratio, coordinates: list[_Coordinate]) -> Rows:
    """A symmetric Q(x) with value = Σ Q·offset·offset. A monomial goes to a square if it can."""
    ring = limit.flow.system.ring
    places = [own.replaces for own in coordinates]
    shifted = _in_offsets(limit, value, coordinates)
    tops = [[ring.constant(0) for _ in places] for _ in places]
    for exponents, coefficient in shifted.top.terms():
        held = [i for i, x in enumerate(places) for _ in range(exponents[x])]
        held.sort(key=lambda i: -exponents[places[i]])
        require(len(held) >= 2, "V' is not of second order")
        i, j = held[:2]
        half = ring.from_dict({exponents: coefficient / 2}) / (
            ring.gen(places[i]) * ring.gen(places[j])
        )
        tops[i][j] += half
        tops[j][i] += half
    return [[_in_variables(shifted.with_top(top), coordinates) for top in row] for row in tops]
