"""The Jacobian at an equilibrium, simplified by the equations that hold there."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import chain, islice

import sympy as sp

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.division import divided
from sympatry.symbolic.algebra.kinks import MOST_SIDES
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.equilibria.branches import Branch
from sympatry.symbolic.equilibria.reduction import shortened_by_roots
from sympatry.symbolic.language.delays import Delayed, undelayed
from sympatry.symbolic.language.printer import write
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula
from sympatry.symbolic.structure.functions import KINKS, NoSlopeError, SideNeeded, Sides, sided
from sympatry.symbolic.structure.jacobians import Rows, gradient, on_face
from sympatry.symbolic.structure.slopes import slope
from sympatry.symbolic.structure.system import System

ByDelay = dict[sp.Expr, Rows]  # the slopes in the state at each delay; the present has the delay 0
Holds = Callable[[Formula], bool]  # whether a condition is proved of the equilibrium

_ON_A_KINK = "it lies on a kink"


def simplified_jacobian(system: System, branch: Branch) -> Rows:
    """The Jacobian of rational rates on a branch, in its coordinates.

    Where a rate is u·w and w vanishes, its gradient is u·∇w. This is the form that papers print.
    """
    rows = []
    for rate in system.rates:
        part = branch.vanishing_factor(system, rate.top)
        vanishing = rate.top if part is None else part.poly
        cofactor = rate if rate.is_zero() else Ratio(rate.top / vanishing)
        u = on_face(system, cofactor, branch.support)
        # The denominator goes with w, so that w is often the rate per head.
        w = rate.with_top(vanishing)
        row = [u * slope for slope in gradient(system, w, branch.support)]
        # An entry may itself be zero by the equations of the branch.
        rows.append([entry * 0 if branch.vanishes(entry.top) else entry for entry in row])
    return rows


def with_identity(matrix: Rows) -> Rows:
    """The Jacobian of a map f, from that of f(x) − x."""
    return [[entry + int(i == j) for j, entry in enumerate(row)] for i, row in enumerate(matrix)]


def summed(matrices: ByDelay) -> Rows:
    """The Jacobian with every delay taken as zero."""
    rows = zip(*matrices.values(), strict=True)
    return [[sum(rest, first) for first, *rest in zip(*row, strict=True)] for row in rows]


def jacobians_by_delay(system: System, branch: Branch, holds: Holds) -> ByDelay:
    """For rates with functions or delays. It raises `NoSlopeError` unless they are differentiable."""
    is_state = system.problem.is_state
    known = {switch: side for switch, side in branch.sides if side or not is_state(switch)}
    try:
        choices = list(islice(_sides(system, branch, known, holds), MOST_SIDES + 1))
        if len(choices) > MOST_SIDES:
            raise NoSlopeError(_ON_A_KINK)
        first, *others = (_Slopes(system, branch, sides, holds) for sides in choices)
        # On a kink there is a Jacobian only if the pieces meet, and have the same slopes.
        for piece in (first, *others) if choices != [known] else ():
            if not all(branch.vanishes(value.top) for value in piece.differences(first)):
                raise NoSlopeError(_ON_A_KINK)
        return first.by_delay()
    except ZeroDivisionError:
        raise NoSlopeError("a rate has an infinite slope there") from None


def _sides(system: System, branch: Branch, known: Sides, holds: Holds) -> Iterator[Sides]:
    """Each way to go on from the `known` sides to those of all kinks, near the equilibrium."""
    problem = system.problem
    try:
        for rate in problem.changes:
            sided(rate, problem.variables, known, at_rest=False)
    except SideNeeded as need:
        (switch,) = need.args
        for side in _sides_of(system, branch, switch, holds):
            yield from _sides(system, branch, {**known, switch: side}, holds)
    else:
        yield known


def _sides_of(system: System, branch: Branch, switch: sp.Expr, holds: Holds) -> list[int]:
    """Those of one kink that have states near the equilibrium."""
    there = _at_rest(system, branch, switch)
    for side in (-1, 1):
        if holds(fm.sign_is(there * side, sg.POSITIVE)):
            return [side]
    pasts = switch.atoms(Delayed)
    has_present = system.problem.is_state(switch.xreplace({past: sp.Dummy() for past in pasts}))
    # The domain says nothing of how the states at two times compare.
    inside = [-1, 1]
    if len({past.lag for past in pasts}) + has_present <= 1:
        sides = {side: system.compared(undelayed(switch) * side, ">") for side in inside}
        inside = [s for s in sides if not system.region.excludes(system.domain & sides[s])]
    # Where a rate may jump, the kink has a piece of its own, and orbits may stay on it.
    may_jump = sp.Tuple(*system.problem.changes).has(sp.Piecewise, sp.sign)
    return [*inside, 0] if may_jump or not inside else inside


def _function_values(system: System, branch: Branch) -> dict[int, Ratio]:
    return {i: value for i, value in branch.point.items() if i in system.functions}


def _at_rest(system: System, branch: Branch, expression: sp.Expr) -> Ratio:
    """Its value at the equilibrium, in the coordinates of the variables that are present."""
    value = system.ratio(undelayed(expression)).at(_function_values(system, branch))
    return on_face(system, value, branch.support)


class _Slopes:
    """Those of one smooth piece of the rates."""

    def __init__(self, system: System, branch: Branch, sides: Sides, holds: Holds) -> None:
        self.system = system
        self.branch = branch
        self.holds = holds
        self.kinks = [switch for switch, side in sides.items() if not side]  # that it lies in
        problem = system.problem
        self.rates = [
            sided(rate, problem.variables, sides, at_rest=False) for rate in problem.changes
        ]
        self.values = _function_values(system, branch)
        powers = sp.ordered(sp.Tuple(*self.rates).atoms(sp.Pow))
        self.held = [power for power in powers if self._is_at_its_root(power)]

    def _is_at_its_root(self, power: sp.Pow) -> bool:
        """Whether it is b^e at b = 0, where it has no slope unless e > 1.

        It then adds nothing to the Jacobian if e > 1, or if it only multiplies an absent variable.
        """
        system = self.system
        if power.exp.is_Integer or not system.problem.is_state(power.base):
            return False
        base = self._at_rest(power.base)
        if not self.branch.vanishes(base.top):
            if not self.holds(fm.sign_is(base, sg.POSITIVE)):
                raise NoSlopeError(f"{write(power)} may have no slope there")
            return False
        exponent = system.ratio(undelayed(power.exp))
        if self.holds(fm.sign_is(exponent - 1, sg.POSITIVE)):
            return True
        effects = (slope(system, rate, power) for rate in self.rates)
        if all(on_face(system, effect, self.branch.support).is_zero() for effect in effects):
            return True
        remedy = "" if power.exp.is_number else f"; try 'assume {write(power.exp)} > 1'"
        raise NoSlopeError(f"{write(power)} may have no slope there{remedy}")

    def _there(self, value: Ratio) -> Ratio:
        result = on_face(self.system, value.at(self.values), self.branch.support)
        if self.branch.vanishes(result.top):
            return result * 0
        return self.system.reduced(shortened_by_roots(result, self.branch))

    def _at_rest(self, rate: sp.Expr) -> Ratio:
        return _at_rest(self.system, self.branch, rate)

    def by_delay(self) -> ByDelay:
        system = self.system
        matrices: ByDelay = {}
        for lag in (sp.S.Zero, *system.problem.delays):
            states = [Delayed(x, lag) for x in system.problem.variables]
            matrices[lag] = [
                [self._there(slope(system, rate, state, self.held)) for state in states]
                for rate in self.rates
            ]
        # The rate per head is zero, so it may be taken from the diagonal if that is shorter.
        present = matrices[sp.S.Zero]
        for x in self.branch.support:
            per_head = divided(self._at_rest(self.rates[x]), system.ring.gen(x))
            shorter = present[x][x] - per_head.because("the variable is present")
            present[x][x] = min(present[x][x], shorter, key=lambda entry: entry.size)
        return matrices

    def differences(self, other: _Slopes) -> Iterator[Ratio]:
        """What is zero if this piece is at rest too, and has the slopes of the other."""
        yield from map(self._at_rest, self.rates)
        own, others = _side_by_side(self.by_delay()), _side_by_side(other.by_delay())
        rows = [
            [a - b for a, b in zip(own_row, other_row, strict=True)]
            for own_row, other_row in zip(own, others, strict=True)
        ]
        for row in self._along_the_kinks(rows):
            yield from row

    def _along_the_kinks(self, rows: Rows) -> Rows:
        """Gradients without their parts across the kinks, since this piece holds only in those."""
        problem = self.system.problem
        states = [
            Delayed(x, lag) for lag in (sp.S.Zero, *problem.delays) for x in problem.variables
        ]
        smooth = (kink for kink in self.kinks if not kink.has(*KINKS))
        normals = [[self._there(slope(self.system, kink, x)) for x in states] for kink in smooth]
        while normals:
            normal = normals.pop()
            pivots = (j for j, n in enumerate(normal) if self.holds(fm.sign_is(n, sg.NON_ZERO)))
            if (j := next(pivots, None)) is not None:
                rows = [_eliminated(row, normal, j) for row in rows]
                normals = [_eliminated(row, normal, j) for row in normals]
        return rows


def _side_by_side(matrices: ByDelay) -> Rows:
    return [list(chain(*parts)) for parts in zip(*matrices.values(), strict=True)]


def _eliminated(row: list[Ratio], by: list[Ratio], column: int) -> list[Ratio]:
    """A combination of the two that is zero in `column`."""
    return [a * by[column] - b * row[column] for a, b in zip(row, by, strict=True)]
