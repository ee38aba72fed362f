"""Thresholds that hold a square root: of two groups, or at a resident that solves a quadratic.

No factor of a condition is such a threshold less 1, so whole conditions are matched against it.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import sympy as sp

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.division import divided
from sympatry.symbolic.algebra.matrices import determinant
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.algebra.translation import irrational_parts
from sympatry.symbolic.equilibria.root_signs import free_of_root
from sympatry.symbolic.facts.equilibrium import SymbolicEquilibrium
from sympatry.symbolic.facts.facts import Facts
from sympatry.symbolic.facts.thresholds import InvasionNumber, invasion_numbers
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula
from sympatry.symbolic.logic.proofs import NotShown
from sympatry.symbolic.logic.region import Region
from sympatry.symbolic.structure.jacobians import Rows
from sympatry.symbolic.structure.metzler import growth_conditions
from sympatry.symbolic.structure.system import System
from sympatry.symbolic.tables.phrasing import Glossary, Phrasing
from sympatry.symbolic.tables.results import Threshold
from sympatry.symbolic.tables.thresholds import described, formula_of
from sympatry.symbolic.tables.vocabulary import Vocabulary, names_of


@dataclass(frozen=True, eq=False)
class NamedRadius:
    """For all parameters, `symbol` < 1 exactly where `decays` holds, and > 1 where `grows` does."""

    symbol: sp.Symbol
    decays: Formula
    grows: Formula
    where: dict[sp.Symbol, sp.Expr]
    description: Threshold

    def comparison(self, formula: Formula, region: Region) -> sp.Basic | None:
        """The comparison with 1 that is proved to equal `formula` in `region`, if there is one."""
        if set(fm.atoms(formula)) <= set(fm.atoms(self.decays)):
            meanings = {sp.Lt: self.decays, sp.Gt: self.grows, sp.Le: ~self.grows}
            for relation, same in meanings.items():
                if region.excludes((formula & ~same) | (same & ~formula)):
                    return relation(self.symbol, 1)
        return None


def radii_of(facts: Facts, equilibrium: SymbolicEquilibrium) -> list[NamedRadius]:
    """At this equilibrium and the smaller ones."""
    if not facts.system.problem.is_rational_flow:
        return []
    present = set(equilibrium.branch.support)
    smaller = [support for support in facts.supports if set(support) <= present]
    numbers = [number for support in smaller for number in invasion_numbers(facts, support)]
    found = []
    for number in numbers:
        if number.has_root:
            found.append(facts.kept(("radius", number), partial(_at_a_root, facts, number)))
        elif number.value is None and len(number.invader) == 2 and not number.resident.unknowns:
            found.append(facts.kept(("radius", number), partial(_of_two_groups, facts, number)))
    return list(filter(None, found))


def _at_a_root(facts: Facts, number: InvasionNumber) -> NamedRadius | None:
    """Only at a resident that always exists, as one with logistic growth and an inflow does."""
    system = facts.system
    family = number.resident.family
    (cell,) = family.cells
    value = number.value
    if value is None or family.exists != fm.TRUE:
        return None
    region = family.region
    decays = free_of_root(fm.sign_is(value - 1, sg.NEGATIVE, region.evident), region, cell)
    grows = free_of_root(fm.sign_is(value - 1, sg.POSITIVE, region.evident), region, cell)
    if decays is None or grows is None or decays in (fm.TRUE, fm.FALSE):
        return None
    description = described(number, number.is_spectral_radius)
    for name in system.problem.names:
        if _is_at_the_root(system, name, number.resident, value):
            return NamedRadius(name, decays, grows, {}, description)

    glossary = Glossary()
    names = names_of(facts)
    x = system.translator.meanings[cell.index]
    everywhere = Phrasing(Vocabulary(system, names, system.region), glossary)
    root = everywhere.root(cell.polynomial, cell.index, cell.side)
    stand_ins = {x: glossary.name(f"{x.name}_star", root)}
    at_root = Phrasing(Vocabulary(system, names, region), glossary, stand_ins)
    meaning, divisors = formula_of(number, value, at_root)
    if not region.excludes(~fm.non_zero(divisors)):
        return None
    return NamedRadius(glossary.name("R", meaning), decays, grows, glossary.where, description)


def _is_at_the_root(
    system: System, name: sp.Symbol, resident: SymbolicEquilibrium, value: Ratio
) -> bool:
    """Whether the user's quantity u + v·sqrt(w) equals `value`.

    It does if (value − u)² = v²·w, and value − u has v's sign.
    """
    parts = _as_surd(system, name)
    if parts is None:
        return False
    u, v, w = parts
    if not resident.branch.vanishes(((value - u) ** 2 - v**2 * w).top):
        return False
    has_the_sign = fm.sign_is((value - u) * v, sg.POSITIVE)
    return resident.family.region.excludes(~has_the_sign)


def _as_surd(system: System, name: sp.Symbol) -> tuple[Ratio, Ratio, Ratio] | None:
    """u, v and w, if a named quantity is u + v·sqrt(w) and divides by nothing that may vanish."""
    meaning = system.problem.names[name]
    roots = set(irrational_parts(meaning))
    needs = sp.And.make_args(system.problem.name_needs[name])
    if len(roots) != 1 or any(isinstance(need, sp.Ne) for need in needs):
        return None
    (root,) = roots
    stand_in = sp.Dummy()
    hidden = meaning.xreplace({root: stand_in})
    slope = hidden.diff(stand_in)
    is_square_root = root.is_Pow and root.exp == sp.S.Half
    if not is_square_root or not system.knows(root.base) or slope.has(stand_in):
        return None
    intercept = hidden.xreplace({stand_in: 0})
    return system.ratio(intercept), system.ratio(slope), system.ratio(root.base)


def _of_two_groups(facts: Facts, number: InvasionNumber) -> NamedRadius | None:
    """The spectral radius of F·V⁻¹, for F ≥ 0 and V a regular M-matrix.

    It is above 1 exactly where F − V has a positive eigenvalue.
    """
    system = facts.system
    region = system.region
    new = number.new
    (a, b), (c, d) = number.transitions
    scale = determinant(number.transitions)
    flows = (*new[0], *new[1], -b, -c)
    is_split = all(region.signs_of(flow) & sg.NEGATIVE == 0 for flow in flows)
    entries = (*new[0], *new[1], a, b, c, d)
    has_pole = any(region.signs_of(entry.bottom) & sg.ZERO for entry in entries)
    if not is_split or has_pole:
        return None
    if any(region.signs_of(minor) != sg.POSITIVE for minor in (a, scale)):
        return None
    try:
        block = [[new[i][j] - number.transitions[i][j] for j in range(2)] for i in range(2)]
        decays, grows, _ = growth_conditions(block, region)
    except NotShown:
        return None
    adjugate = [[d, -b], [-c, a]]
    generation = []
    for row in new:
        products = [row[0] * adjugate[0][j] + row[1] * adjugate[1][j] for j in range(2)]
        generation.append([divided(top, scale).because("it is positive") for top in products])
    description = described(number, is_spectral_radius=True)
    for name in system.problem.names:
        if _is_the_radius(system, name, generation):
            return NamedRadius(name, decays, grows, {}, description)

    glossary = Glossary()
    phrasing = Phrasing(Vocabulary(system, names_of(facts), region), glossary)

    def entry(i: int, j: int) -> sp.Expr:
        form = phrasing.value(generation[i][j], naming=False)
        return form if form.is_Atom else glossary.name(f"K{i + 1}{j + 1}", form)

    k11, k12, k21, k22 = (entry(i, j) for i in range(2) for j in range(2))
    numerator = k11 + k22 + sp.sqrt((k11 - k22) ** 2 + 4 * k12 * k21)
    symbol = glossary.name("R", numerator / 2)
    return NamedRadius(symbol, decays, grows, glossary.where, description)


def _is_the_radius(system: System, name: sp.Symbol, generation: Rows) -> bool:
    """Whether the user's quantity is the larger eigenvalue of `generation`.

    It is if it is u + v·sqrt(w), with 2·u the trace, v > 0, and 4·v²·w the discriminant.
    """
    parts = _as_surd(system, name)
    if parts is None:
        return False
    u, v, w = parts
    (k11, k12), (k21, k22) = generation
    discriminant = (k11 - k22) ** 2 + k12 * k21 * 4
    is_equal = (u * 2 - k11 - k22).is_zero() and (v**2 * w * 4 - discriminant).is_zero()
    return is_equal and system.region.signs_of(v) == sg.POSITIVE
