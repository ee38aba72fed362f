"""`hopf`, `supercritical`, `subcritical` and `backward`, as claims about the quantities at an equilibrium."""

from __future__ import annotations

from sympatry.symbolic.claims.tree import Claim
from sympatry.symbolic.facts import bifurcations
from sympatry.symbolic.facts.bifurcations import LYAPUNOV, Comparisons, Invasion
from sympatry.symbolic.facts.facts import Facts
from sympatry.symbolic.logic.formulas import TRUE, Formula
from sympatry.symbolic.logic.proofs import Proved, Step
from sympatry.symbolic.structure.faces import Support

_HOPF = Step(
    "Hopf criterion",
    "at a Hopf point, and only there, the last Hurwitz minor but one is zero, while the earlier "
    "ones and the last coefficient are positive",
    source="Liu 1994",
)
_CRITICALITY = Step(
    "criticality",
    "it is supercritical if its first Lyapunov coefficient is negative, and subcritical if that is "
    "positive",
    source="Kuznetsov 2004",
)
_DIRECTION = Step(
    "centre manifold",
    "at a simple zero eigenvalue, one branch leaves the boundary, and it is backward if the first "
    "nonlinear term on the centre manifold is positive",
    source="Castillo-Chavez and Song 2004",
)


def criterion(claim: Claim) -> Proved[Formula]:
    """The theorems by which it is spelt out."""
    if claim.kind == "backward":
        return Proved(TRUE, "the centre manifold", (_DIRECTION,))
    if claim.kind == "hopf":
        return Proved(TRUE, "Hurwitz minors", (_HOPF,))
    return Proved(TRUE, "Hurwitz minors, the Lyapunov coefficient", (_HOPF, _CRITICALITY))


def spelt_out(facts: Facts, claim: Claim, surely: bool) -> Claim:
    """A claim that implies this one if `surely`, and otherwise one that follows from it."""
    support = claim.support
    assert support is not None
    if claim.kind == "backward":
        cases = []
        for resident in (other for other in facts.supports if set(other) < set(support)):
            if invasions := bifurcations.invasions(facts, resident, support):
                cases.append(_somewhere(resident, _backward(invasions, surely)))
        has_no_branch = surely and bifurcations.never_exists(facts, support)
        return Claim("or", claim.text, () if has_no_branch else tuple(cases))
    conditions = bifurcations.hopf(facts.system)
    if conditions is None:
        return Claim("or", claim.text)
    if claim.kind != "hopf":
        conditions.append((LYAPUNOV, "<" if claim.kind == "supercritical" else ">"))
    return _somewhere(support, _all_of(conditions))


def _backward(invasions: list[Invasion], surely: bool) -> Claim:
    """The first term after the linear one is positive. Past the cubic term, it is not known."""
    positive = ">" if surely else ">="
    cases = []
    for invasion in (one for one in invasions if one.reaches_all):
        bend, cubic = invasion.quantity("bend"), invasion.quantity("cubic")
        turns = (_all_of([(bend, ">")]), _all_of([(bend, "=="), (cubic, positive)]))
        # An invader with no share in the eigenvector may still appear, through higher terms.
        at_threshold = _all_of(invasion.at_threshold(shares=positive))
        cases.append(Claim("and", parts=(at_threshold, Claim("or", parts=turns))))
    if not surely:
        # Nor is anything known at a multiple zero eigenvalue.
        multiple = [(one.quantity("minor"), "==") for one in invasions]
        cases.append(_all_of([(invasions[0].quantity("invaders"), "=="), *multiple]))
    return Claim("or", parts=tuple(cases))


def _all_of(conditions: Comparisons) -> Claim:
    parts = (Claim("compare", difference=value, operator=sign) for value, sign in conditions)
    return Claim("and", parts=tuple(parts))


def _somewhere(support: Support, condition: Claim) -> Claim:
    """There is an equilibrium with this support at which the condition holds."""
    return ~Claim("at", parts=(~condition,), support=support)
