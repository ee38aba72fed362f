"""Equilibria without a short closed form: eliminate what is linear, and keep what remains."""

from __future__ import annotations

import math
from collections.abc import Sequence

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.division import solved
from sympatry.symbolic.algebra.polynomials import Poly, degree, factors, product
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.equilibria.branches import Branch
from sympatry.symbolic.equilibria.families import Count, Family
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula
from sympatry.symbolic.logic.proofs import Proved, Step
from sympatry.symbolic.structure import faces
from sympatry.symbolic.structure.balances import balanced_equations
from sympatry.symbolic.structure.faces import Support
from sympatry.symbolic.structure.jacobians import on_face
from sympatry.symbolic.structure.system import System


def unsolved_branch(system: System, support: Support, kept: Sequence[int] = ()) -> Branch:
    """All equilibria with this support, for all parameters. It eliminates no variable in `kept`.

    No divisor here can vanish, so there is no special case.
    """
    known = faces.constraints(system, faces.face(system, support))
    point = {x: Ratio(system.ring.constant(0)) for x in system.variables if x not in support}

    def cleaned(equation: Poly) -> Poly:
        """Without the factors that cannot be zero."""
        doubtful = (part.poly for part in factors(equation) if known.signs(part) & sg.ZERO)
        return equation if equation.is_zero() else product(doubtful, system.ring.constant(1))

    equations = balanced_equations(system, support)
    written = [cleaned(Ratio(equation).at(point).top) for equation in equations]
    sources = {}
    for x, equation in zip(system.variables, equations[len(system.totals) :], strict=True):
        if equation == on_face(system, system.rates[x], support).top:
            sources[id(written[len(system.totals) + x])] = x
    while True:
        options = []
        for equation in written:
            current = Ratio(equation).at(point).top
            for x in support if system.order(equation) == 1 else ():
                if x not in kept and x not in point and degree(current, x) == 1:
                    value = solved(current, x).throughout(known.signs)
                    if value is not None:
                        options.append((value.size, -x, equation, value))
        if not options:
            break
        _, minus_x, used, value = min(options, key=lambda option: option[:2])
        x = -minus_x
        point = {y: old.substituted(x, value) for y, old in point.items()}
        point[x] = value
        written.remove(used)

    pairs = [(equation, cleaned(Ratio(equation).at(point).top)) for equation in written]
    pairs = [(equation, remaining) for equation, remaining in pairs if not remaining.is_zero()]
    return Branch(
        support=support,
        point=dict(sorted(point.items())),
        levels=(),
        free=(),
        condition=fm.TRUE,
        unsolved=tuple(x for x in support if x not in point),
        remaining=tuple(remaining for _, remaining in pairs),
        written=tuple(equation for equation, _ in pairs),
        sources=tuple(sources.get(id(equation)) for equation, _ in pairs),
    )


def unsolved_family(
    system: System, branch: Branch, unique: Proved[Formula] | None = None
) -> Family:
    """It stands for every solution.

    With `unique`, there is one where that condition holds, and otherwise none.
    """
    base = system.region.given(fm.TRUE)
    on_face = fm.composed(faces.face(system, branch.support), branch.point, base.evident)
    solves = fm.all_of(fm.sign_is(equation, sg.ZERO) for equation in branch.remaining)
    rooted = base.given(solves, [])
    steps: tuple[Step, ...] = (branch.step(system),)
    if unique is not None:
        steps += unique.steps
        return Family(system, branch, (), base, rooted, on_face, steps, Count(1, 1), unique.answer)
    most = math.prod(max(1, system.order(equation)) for equation in branch.remaining)
    bound = Step("Bézout", f"at most {most} solutions are simple", source="Bézout 1779")
    return Family(system, branch, (), base, rooted, on_face, (*steps, bound), Count(0, most))
