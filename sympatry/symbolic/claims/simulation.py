"""What a few simulations suggest about an undecided claim. They prove and refute nothing."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import Any

import sympy as sp

from sympatry.symbolic.claims.instance import Instance
from sympatry.symbolic.claims.question import Question, Values
from sympatry.symbolic.claims.tree import OF_ALL_ORBITS, Claim
from sympatry.symbolic.language.printer import write
from sympatry.symbolic.logic.prover import QUICK
from sympatry.symbolic.structure.flow import Flow

_STARTS = 4  # at each set of values
_DURATION = 5000.0
_TIMES = 500  # of which the last tenth stand for the long run
_MOST_STEPS = 2000  # between two of those times
_NEAR = 1e-3  # to an equilibrium, in units of its largest coordinate
_EXTINCT = 1e-12
_HUGE = 1e12


def evidence(question: Question, sets_of_values: Sequence[Values]) -> tuple[str, ...]:
    """A note on the claim's last statement about all orbits, at values where its premise holds."""
    claims = [node for node in question.claim.walk() if node.kind in OF_ALL_ORBITS]
    if not question.problem.is_rational_flow:
        return ()
    agreeing = 0
    for values in sets_of_values if claims else ():
        instance = Instance(question, values)
        for orbit in _long_runs(instance):
            if doubt := _doubt(claims[-1], instance, orbit):
                at = ", ".join(f"{name} = {write(value)}" for name, value in values.items())
                where = f" at {at}" if values else ""
                return (
                    f"In a simulation{where}, {doubt}. That is evidence, and no counterexample.",
                )
            agreeing += 1
    if not agreeing:
        return ()
    return (
        f"'{claims[-1].text}' agreed with all of {agreeing} simulations, which proves nothing.",
    )


def _long_runs(instance: Instance) -> list[Any]:
    """The late states of each orbit that could be followed, as the rows of an array."""
    import numpy as np
    from scipy.integrate import odeint

    system = instance.system
    problem = system.problem
    if not all(rate.free_symbols <= set(problem.variables) for rate in problem.rates):
        return []
    rates = sp.lambdify([problem.variables], [rate.evalf() for rate in problem.rates], dummify=True)
    starts = Flow(system, system.region, QUICK, with_followers=True).interior
    starts.draw_samples(_STARTS)
    times = np.linspace(0, _DURATION, _TIMES)
    runs = []
    for point in starts.samples[:_STARTS]:
        start = [float(point.values[x]) for x in system.variables]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            options = {"rtol": 1e-9, "atol": 1e-30, "mxstep": _MOST_STEPS, "full_output": True}
            states, report = odeint(lambda state, _: rates(state), start, times, **options)
        if report["message"] == "Integration successful.":
            runs.append(states[-_TIMES // 10 :])
    return runs


def _doubt(claim: Claim, instance: Instance, orbit: Any) -> str | None:
    names = instance.system.problem.variables
    if claim.support is None:
        return "an orbit grew past 10^12" if abs(orbit).max() > _HUGE else None
    if claim.kind == "persists":
        lost = [names[x] for x in claim.support if orbit[:, x].min() < _EXTINCT]
        return f"{lost[0]} fell below 10^-12" if lost else None
    for point in instance.facts.points(claim.support):
        scale = max(map(abs, point.floats)) or 1.0
        if abs(orbit - point.floats).max() < _NEAR * scale:
            return None
    return f"an orbit had not reached the equilibrium by t = {_DURATION:.0f}"
