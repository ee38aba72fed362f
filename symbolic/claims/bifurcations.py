"""`hopf`, `supercritical`, `subcritical` and `backward`, as claims about the quantities at an equilibrium."""

from __future__ import annotations

from sympatry.symbolic.claims.tree import Claim
from sympatry.symbolic.facts import bifurcations
from sympatry.symbolic.facts.bifurcations import LYAPUNOV, Comparisons
from sympatry.symbolic.facts.facts import Facts
from sympatry.symbolic.structure.faces import Support


def spelt_out(facts: Facts, claim: Claim) -> Claim:
    support = claim.support
    assert support is not None
    if claim.kind == "backward":
        cases = []
        for resident in (other for other in facts.supports if set(other) < set(support)):
            for at_threshold, bend in bifurcations.branchings(facts, resident, support):
                cases.append(_somewhere(resident, [*at_threshold, (bend, ">")]))
        return Claim("or", claim.text, tuple(cases))
    conditions = bifurcations.hopf(facts.system)
    if conditions is None:
        return Claim("or", claim.text)
    if claim.kind != "hopf":
        conditions.append((LYAPUNOV, "<" if claim.kind == "supercritical" else ">"))
    return _somewhere(support, conditions)


def _somewhere(support: Support, conditions: Comparisons) -> Claim:
    """There is an equilibrium with this support at which all of these hold."""
    parts = (Claim("compare", difference=value, operator=sign) for value, sign in conditions)
    return ~Claim("at", parts=(~Claim("and", parts=tuple(parts)),), support=support)
