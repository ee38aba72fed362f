"""The reproduction number of an infection in two groups: the spectral radius of a 2 × 2 matrix, with its root."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import sympy as sp

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.division import divided
from sympatry.symbolic.algebra.matrices import determinant
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.algebra.translation import irrational_parts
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
from sympatry.symbolic.tables.thresholds import described
from sympatry.symbolic.tables.vocabulary import Vocabulary, names_of


@dataclass(frozen=True, eq=False)
class NamedRadius:
    """`symbol` is below 1 exactly where `decays` holds, and above where `grows` does, for all parameters."""

    symbol: sp.Symbol
    decays: Formula
    grows: Formula
    where: dict[sp.Symbol, sp.Expr]
    description: Threshold

    def comparison(self, formula: Formula, region: Region) -> sp.Basic | None:
        """The comparison with 1 that is proved to equal `formula` in `region`, if there is one."""
        if set(fm.atoms(formula)) <= set(fm.atoms(self.decays)):
            for relation, same in ((sp.Lt, self.decays), (sp.Gt, self.grows)):
                if region.excludes((formula & ~same) | (same & ~formula)):
                    return relation(self.symbol, 1)
        return None


def radii_of(facts: Facts, equilibrium: SymbolicEquilibrium) -> list[NamedRadius]:
    """At this equilibrium and the smaller ones."""
    smaller = [support for support in facts.supports if set(support) <= set(equilibrium.branch.support)]
    numbers = [number for support in smaller for number in invasion_numbers(facts, support)]
    of_two_groups = [number for number in numbers if number.value is None and len(number.invader) == 2]
    named = (facts.kept(("radius", number), partial(_named, facts, number)) for number in of_two_groups)
    return list(filter(None, named))


def _named(facts: Facts, number: InvasionNumber) -> NamedRadius | None:
    """With F ≥ 0 and V a regular M-matrix, the radius is above 1 exactly where F − V has a positive eigenvalue."""
    system = facts.system
    region = system.region
    new = number.new
    (a, b), (c, d) = number.transitions
    scale = determinant(number.transitions)
    is_split = all(region.signs_of(entry) & sg.NEGATIVE == 0 for entry in (*new[0], *new[1], -b, -c))
    has_no_pole = all(not region.signs_of(entry.bottom) & sg.ZERO for entry in (*new[0], *new[1], a, b, c, d))
    if not is_split or not has_no_pole or any(region.signs_of(minor) != sg.POSITIVE for minor in (a, scale)):
        return None
    try:
        block = [[new[i][j] - number.transitions[i][j] for j in range(2)] for i in range(2)]
        decays, grows, _ = growth_conditions(block, region)
    except NotShown:
        return None
    adjugate = [[d, -b], [-c, a]]
    generation = [
        [divided(row[0] * adjugate[0][j] + row[1] * adjugate[1][j], scale).because("it is positive") for j in range(2)]
        for row in new
    ]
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
    """Whether the user's quantity is u + v·sqrt(w), with 2·u the trace, v > 0, and 4·v²·w the discriminant."""
    meaning = system.problem.names[name]
    roots = set(irrational_parts(meaning))
    if len(roots) != 1 or not (root := roots.pop()).is_Pow or root.exp != sp.S.Half or not system.knows(root.base):
        return False
    stand_in = sp.Dummy()
    hidden = meaning.xreplace({root: stand_in})
    if hidden.diff(stand_in).has(stand_in):
        return False
    (k11, k12), (k21, k22) = generation
    with suppress(ZeroDivisionError):
        u = system.ratio(hidden.xreplace({stand_in: 0}))
        v = system.ratio(hidden.diff(stand_in))
        discriminant: Ratio = (k11 - k22) ** 2 + k12 * k21 * 4
        is_equal = (u * 2 - k11 - k22).is_zero() and (v**2 * system.ratio(root.base) * 4 - discriminant).is_zero()
        # Its needs are that w ≥ 0, which follows, and that nothing in it divides by zero.
        poles = [need for need in sp.And.make_args(system.problem.name_needs[name]) if isinstance(need, sp.Ne)]
        return is_equal and not poles and system.region.signs_of(v) == sg.POSITIVE
    return False
