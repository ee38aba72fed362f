"""Write a coordinate through earlier ones where that is shorter, as in I = sigma*E/(gamma + mu)."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping

import sympy as sp

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.division import solved
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.equilibria.families import Family
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.presentation.grouping import weight
from sympatry.symbolic.tables.phrasing import Phrasing

_SHORT = 6.5  # a formula of no more weight is printed as it is
_COST_OF_LOOKING_UP = 1.5  # an earlier coordinate
_LONGEST_WEIGHED = 300  # a closed form of this size is used only if nothing else will do


def through_earlier(
    family: Family, closed: Phrasing, own: Callable[[], Phrasing]
) -> dict[int, sp.Expr | None]:
    """The solved coordinates in the order of printing.

    Each is written through earlier ones, or is None for its closed form.
    """
    system = family.system
    waiting = {x: value for x, value in family.branch.point.items() if x in family.branch.support}
    weights = {x: _closed_weight(value, closed) for x, value in waiting.items()}
    result: dict[int, sp.Expr | None] = {x: None for x in waiting if weights[x] <= _SHORT}
    links = list(_links(family, [x for x in waiting if x not in result]))
    while len(result) < len(waiting):
        unknown = {x for x in waiting if x not in result}
        options: list[tuple[float, int, sp.Expr | None]] = []
        for x in sorted(unknown):
            options.append((weights[x], x, None))
        for x, value in links:
            if x in unknown and value.generators.isdisjoint(unknown):
                expression = own().value(value, own=False, naming=False)
                if not expression.free_symbols.isdisjoint(system.problem.variables):
                    options.append((weight(expression) + _COST_OF_LOOKING_UP, x, expression))
        _, x, chosen = min(options, key=lambda option: option[:2])
        result[x] = chosen
    return _in_reading_order(result, system.translator.meanings)


def _closed_weight(value: Ratio, phrasing: Phrasing) -> float:
    if value.size > _LONGEST_WEIGHED:
        return value.size
    return weight(phrasing.value(value, naming=False))


def _links(family: Family, wanted: list[int]) -> Iterator[tuple[int, Ratio]]:
    """The model's own equations, solved for each wanted coordinate whose slope cannot vanish."""
    if not wanted:
        return
    for part, signs in fm.cube_of(family.own_region.core).items():
        if not part.degrees.keys().isdisjoint(family.system.functions):
            continue
        for x in wanted:
            if signs == sg.ZERO and part.degrees.get(x) == 1:
                value = solved(part.poly, x).throughout(family.own_region.evident)
                if value is not None and not _needs_a_remaining_equation(family, x, value):
                    yield x, value


def _needs_a_remaining_equation(family: Family, x: int, value: Ratio) -> bool:
    """Such a link would repeat an equation that the row prints, and drop the one that gave x."""
    branch = family.branch
    return bool(branch.unsolved) and not (value.at(branch.point) - branch.point[x]).is_zero()


def _in_reading_order(
    forms: Mapping[int, sp.Expr | None], symbols: list[sp.Expr]
) -> dict[int, sp.Expr | None]:
    """In the model's order, as far as each still comes after those that it uses."""
    ordered: dict[int, sp.Expr | None] = {}
    while len(ordered) < len(forms):
        waiting = {x: form for x, form in forms.items() if x not in ordered}
        later = {symbols[x] for x in waiting}
        ready = []
        for x, form in waiting.items():
            if form is None or later.isdisjoint(form.free_symbols):
                ready.append(x)
        first = min(ready)
        ordered[first] = forms[first]
    return ordered
