"""Prove that an equilibrium attracts every positive orbit, by a Lyapunov function and LaSalle's principle.

The argument has four parts. Orbits stay in a set on which the rates and V have values. They stay in a compact part
of it. V does not increase there. And no whole orbit but the equilibrium keeps V constant.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import sympy as sp

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.polynomials import Poly, coefficients, factor
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.errors import SympatryError
from sympatry.symbolic.language.printer import write
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.constraints import Constraints, Contradiction
from sympatry.symbolic.logic.formulas import Formula, Sign
from sympatry.symbolic.logic.positivity import Search
from sympatry.symbolic.logic.region import Region
from sympatry.symbolic.structure.flow import Flow

Star = Mapping[int, Ratio]

_LONGEST_SLOPE = 100  # that is differentiated again


@dataclass(frozen=True)
class Function:
    """The sum of `terms`, which are rational, and of weight·log(argument) for each of `logs`."""

    terms: tuple[Ratio, ...]
    logs: tuple[tuple[Ratio, Poly], ...]


def volterra(flow: Flow, star: Star, weights: Mapping[int, Ratio]) -> Function:
    """x − x*·log x for a variable that is present, x for one that is absent, and a square for one of any sign."""
    terms, logs = [], []
    for x, weight in weights.items():
        value = flow.variable(x)
        terms.append(weight * (value if x in flow.non_negative else (value - star[x]) ** 2))
        if x in flow.non_negative and not star[x].is_zero():
            logs.append((-weight * star[x], value.top))
    return Function(tuple(terms), tuple(logs))


def split_function(expression: sp.Expr, states: set[sp.Symbol]) -> tuple[list[sp.Expr], list[tuple[sp.Expr, sp.Expr]]]:
    """A user's function as rational terms and logarithms, without its constants."""
    stand_ins = {call: sp.Dummy() for call in expression.atoms(sp.log) if call.free_symbols & states}
    hidden = expression.xreplace(stand_ins)
    logs = [(hidden.diff(dummy), call.args[0]) for call, dummy in stand_ins.items()]
    rest = hidden.xreplace(dict.fromkeys(stand_ins.values(), sp.S.Zero))
    terms = [term for term in sp.Add.make_args(rest) if term.free_symbols & states]
    moving = states | set(stand_ins.values())
    rational = all(part.is_rational_function(*states) for part in (*terms, *(argument for _, argument in logs)))
    if not rational or any(weight.free_symbols & moving for weight, _ in logs):
        raise SympatryError(
            f"the Lyapunov function {write(expression)} is not of a form that can be checked",
            "Write it as a rational function plus constants times logarithms.",
        )
    return terms, logs


def obstacle(flow: Flow, star: Star, function: Function) -> str | None:
    """What keeps `function` from being a proof throughout the region of `flow`; None if it is one."""
    closed, inside = flow.closed, flow.interior
    walls = []
    for weight, argument in function.logs:
        if not inside.excludes(fm.sign_is(argument, sg.ZERO)):
            return "the argument of a logarithm may vanish at a positive state"
        if not closed.excludes(fm.sign_is(argument, sg.ZERO)):
            if flow.region.signs_of(weight) != sg.NEGATIVE:
                return "it may not grow where the argument of a logarithm vanishes"
            walls.append(fm.sign_is(argument, sg.NON_ZERO))
    if not all(closed.excludes(fm.sign_is(term.bottom, sg.ZERO)) for term in function.terms):
        return "it may have a pole in the domain"
    home = closed.given(fm.all_of(walls))
    if not flow.stays_in(home):
        return "orbits were not shown to stay in the domain, clear of poles"
    slope = sum((flow.change(term) for term in function.terms), flow.zero)
    slope = sum((weight * flow.change(Ratio(u)) / Ratio(u) for weight, u in function.logs), slope)
    flow.draw_states(home)
    if any(fm.holds(fm.sign_is(slope, sg.POSITIVE), point.sign) for point in home.samples):
        return "it increases at some states"
    pinned = _by_parts(flow, star, slope, home)
    if pinned is None:
        if not home.excludes(fm.sign_is(slope, sg.POSITIVE, home.evident), flow.seconds):
            return "it was not shown never to increase"
        pinned = set()
    if not _grows(flow, function) and not flow.is_bounded():
        return "orbits were not shown to be bounded"
    return None if _only_the_equilibrium(flow, star, slope, home, pinned) else "it may stay constant along other orbits"


def _grows(flow: Flow, function: Function) -> bool:
    """Whether the rational part tends to infinity with the state. It then outgrows the logarithms."""
    system, total = flow.system, sum(function.terms, flow.zero)
    if system.order(total.bottom) == 0 and (order := system.order(total.top)) > 0:
        top = system.ring.from_dict({m: c for m, c in total.top.terms() if sum(m[x] for x in flow.variables) == order})
        cone = flow.region.given(fm.all_of(Sign(system.generator(x), sg.NON_NEGATIVE) for x in flow.non_negative), [])
        away = fm.some_of(Sign(system.generator(x), sg.NON_ZERO) for x in flow.variables)
        if cone.excludes(away & fm.sign_is(Ratio(top, total.bottom), sg.NON_POSITIVE), flow.seconds):
            return True
    alone: dict[int, Ratio] = defaultdict(lambda: flow.zero)
    for term in function.terms:
        held = term.generators & {*flow.variables}
        if len(held) == 1:
            alone[held.pop()] += term
        elif flow.closed.signs_of(term) & sg.NEGATIVE:
            return False
    return all(_rises(flow, alone[x], x) for x in flow.variables)


def _rises(flow: Flow, term: Ratio, x: int) -> bool:
    top, bottom = (coefficients(part, x) for part in term.parts)
    excess = len(top) - len(bottom)
    even = x in flow.non_negative or excess % 2 == 0
    return excess > 0 and even and flow.region.signs_of(Ratio(top[-1], bottom[-1])) == sg.POSITIVE


def _by_parts(flow: Flow, star: Star, slope: Ratio, home: Region) -> set[int] | None:
    """Show V′ ≤ 0 one monomial in the parameters at a time, with each variable in units of its equilibrium.

    This is how inequalities between means do it. The result holds the variables that V′ = 0 puts at equilibrium.
    """
    system, sign = flow.system, home.signs_of(slope.bottom)
    scaled = [x for x in flow.variables if x in flow.non_negative and not star[x].is_zero()]
    if sign not in sg.STRICT or not all(flow.region.signs_of(star[x]) == sg.POSITIVE for x in scaled):
        return None
    loss = Ratio(slope.top * (-1 if sign == sg.POSITIVE else 1)).at({x: star[x] * flow.variable(x) for x in scaled})
    ranges = (Sign(system.generator(x), home.evident(system.generator(x))) for x in flow.non_negative)
    units = Region(system.prover, system.constants, fm.all_of(ranges))
    pinned = {x for x in flow.variables if x in flow.non_negative}
    for groups in _groups(flow, loss):
        if groups is None or not all(
            units.excludes(fm.sign_is(group, sg.NEGATIVE), flow.seconds) for group, _ in groups
        ):
            return None
        zeros = [fm.sign_is(group, sg.ZERO) for group, strict in groups if strict]
        pinned = {
            x
            for x in pinned
            if any(
                units.excludes(zero & fm.sign_is(flow.variable(x) - int(x in scaled), sg.NON_ZERO)) for zero in zeros
            )
        }
    return pinned


def _groups(flow: Flow, value: Ratio) -> Iterator[list[tuple[Poly, bool]] | None]:
    """For each case of the parameters: polynomials in the state whose sum, with weights ≥ 0, has the sign of `value`.

    With each comes whether its weight is positive.
    """
    system = flow.system
    cube = {p.factor: p.signs for p in fm.conjuncts(flow.region.core) if isinstance(p, Sign)}
    try:
        root = Constraints(cube)
    except Contradiction:
        return
    for case in Search(system.ring).leaves(root, 60, system.prover.deadline):
        changed = value.at(case.steps)
        sign = case.constraints.signs_of(changed.bottom)
        terms: dict[tuple[int, ...], dict[tuple[int, ...], object]] = defaultdict(dict)
        for exponents, c in changed.top.terms():
            weight, shape = (
                tuple(e * ((i in flow.variables) == state) for i, e in enumerate(exponents)) for state in (False, True)
            )
            terms[weight][shape] = c
        signs = [sg.times(sign, case.constraints.signs_of(system.ring.from_dict({weight: 1}))) for weight in terms]
        if sign not in sg.STRICT or any(s & sg.NON_ZERO == sg.NON_ZERO for s in signs):
            yield None
        yield [
            (system.ring.from_dict(shapes) * (-1 if s & sg.NEGATIVE else 1), s in sg.STRICT)
            for shapes, s in zip(terms.values(), signs, strict=True)
            if s != sg.ZERO
        ]


def _only_the_equilibrium(flow: Flow, star: Star, slope: Ratio, home: Region, pinned: set[int]) -> bool:
    """LaSalle's step: a variable that must be at its equilibrium has a rate of zero, which may pin the next.

    Along an orbit that keeps V constant, V′ is zero, and so is V″.
    """
    while len(pinned) < len(flow.variables):
        values = {x: star[x] for x in pinned}
        still = _all_zero([flow.rates[x] for x in pinned], values) & fm.all_of(
            fm.sign_is(flow.variable(x) - star[x], sg.ZERO) for x in pinned
        )
        for vanishing in ([], [slope], *([[slope, flow.change(slope)]] if slope.size <= _LONGEST_SLOPE else [])):
            condition = still & _all_zero(vanishing, values)
            level = home.given(condition, [])
            new = {
                x
                for x in flow.variables
                if x not in pinned and level.excludes(fm.sign_is(flow.variable(x) - star[x], sg.NON_ZERO), flow.seconds)
            }
            if new:
                break
        else:
            return False
        pinned = pinned | new
    return True


def _all_zero(values: Sequence[Ratio], at: Star) -> Formula:
    return fm.all_of(fm.sign_is(Ratio(value.top).at(at).top, sg.ZERO) for value in values)


def logarithms(weight: Ratio, argument: Ratio, flow: Flow) -> Iterator[tuple[Ratio, Poly]]:
    """weight·log(argument), one irreducible factor at a time, without the constant ones."""
    for poly, side in zip(argument.parts, (1, -1), strict=True):
        yield from ((weight * (side * e), part.poly) for part, e in factor(poly)[1] if flow.system.is_state(part))
