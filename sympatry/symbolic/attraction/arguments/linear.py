"""A stable linear system has a quadratic Lyapunov function (Lyapunov 1892)."""

from __future__ import annotations

from sympatry.symbolic.attraction.question import AttractionQuestion
from sympatry.symbolic.logic.proofs import Proved, Step, require
from sympatry.symbolic.stability.matrices import where_all_left
from sympatry.symbolic.structure.flow import Flow
from sympatry.symbolic.structure.jacobians import without_totals


def prove(question: AttractionQuestion) -> Proved[None]:
    method = "a quadratic function, since the system is linear and stable"
    return Proved(None, method, stable_and_linear(question.flow))


def stable_and_linear(flow: Flow) -> tuple[Step, ...]:
    """All orbits stay in the domain, and tend to one point; or `NotShown`."""
    system = flow.system
    jacobian = [[rate.derivative(x) for x in system.variables] for rate in system.rates]
    is_constant = (
        entry.generators.isdisjoint(system.variables) for row in jacobian for entry in row
    )
    require(all(is_constant), "the rates are not linear")
    matrix = without_totals(system, jacobian)
    is_stable = flow.region.excludes(~where_all_left(matrix, flow.region, system), flow.effort)
    require(is_stable, "the linear system may not be stable")
    says = "the rates are linear and every eigenvalue is on the left, so a quadratic function falls"
    step = Step(
        "stable matrix", says, {"matrix": tuple(map(tuple, matrix))}, source="Lyapunov 1892"
    )
    return flow.invariance(flow.closed), step
