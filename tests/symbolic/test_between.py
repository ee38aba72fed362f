"""An interior equilibrium that exists where it lies between zero and a resident."""

from collections import Counter
from itertools import product

import pytest
import sympy as sp

import sympatry as sy
from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.equilibria import families
from sympatry.symbolic.facts.between import by_the_resident
from sympatry.symbolic.facts.facts import Facts
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.proofs import NotShown
from sympatry.symbolic.structure.posing import pose
from sympatry.symbolic.structure.system import System

RIVAL = "y' = y*(b - x - y)"


@pytest.fixture(autouse=True)
def with_the_root_left_in(monkeypatch):
    monkeypatch.setattr(families, "free_of_root", lambda *_: None)


def equilibria_of(text):
    facts = Facts(System(pose(sy.parse(text.replace("; ", "\n")), {}), spare=1))
    return facts.equilibria((0, 1)), facts.equilibria((0,))[-1]


def test_the_condition_holds_where_the_numbers_have_that_root():
    interior, resident = equilibria_of(f"x' = x*(a - x - x^2 - k*y); {RIVAL}")
    system = resident.system
    met = Counter()
    for equilibrium in interior:
        found = by_the_resident(equilibrium, resident)
        (cell,) = equilibrium.family.cells
        for a, b, k in product((1, 4, 6, 7, 10), (2, 3), (1, 2, 3, 5)):
            x = sp.Symbol("x")
            values = dict(zip(system.problem.parameters, map(sp.S, (a, b, k)), strict=True))
            meanings = system.translator.meanings
            polynomial = system.translator.expression(cell.polynomial).subs(values)
            selected = [
                root
                for root in sp.solve(polynomial, x)
                if root.is_real and holds(cell.select, system, {**values, x: root})
            ]
            exists = any(0 < root < b for root in selected)
            star = {meanings[found.star]: (sp.sqrt(1 + 4 * a) - 1) / 2}
            condition = found.resident_exists & found.condition
            assert holds(condition, system, values | star) == exists
            met[exists] += 1
    assert min(met[True], met[False]) >= 10


def holds(formula, system, values):
    def sign(part):
        value = sp.expand(system.translator.expression(part.poly).xreplace(values))
        return sg.of_number(value)

    return fm.holds(formula, sign)


BROKEN = {
    "between: the resident exists": (
        f"x' = x*(a - 2*x - x^2 + y); {RIVAL}; real a; assume a > -1",
        "lack",
    ),
    "between: it lies below the resident": (f"x' = x*(a - x - x^2 + y); {RIVAL}", "outside"),
    "between: the interval is on the face": (
        f"x' = x*(a - 2*x - x^2 - y); {RIVAL}; assume y < 1",
        "leave the face",
    ),
}


@pytest.mark.parametrize("case", BROKEN.values(), ids=BROKEN)
def test_a_broken_hypothesis_gives_no_condition(case):
    text, reason = case
    interior, resident = equilibria_of(text)
    with pytest.raises(NotShown, match=reason):
        by_the_resident(interior[-1], resident)
