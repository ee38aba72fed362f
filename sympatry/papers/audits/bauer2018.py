"""Bauer and Frey (2018): delayed adjustment of fitness."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import sympy as sp

import sympatry as sy
from sympatry.papers.judging import (
    Finding,
    claimed,
    estimate,
    exactly,
    formula,
    identical,
    listed,
    observed,
    together,
)
from sympatry.papers.models import BAUER_FITNESS, BAUER_VALUES, bauer

x, y, c, omega, alpha = sp.symbols("x y c omega alpha")


def _eq_2(n: int, weight: Any = 1) -> tuple[list[sp.Symbol], list[sp.Expr]]:
    """As printed, with the fast growers' equations by analogy; `weight` multiplies the terms of adjustment."""
    slow, fast = sp.symbols(f"x_1:{n + 1}"), sp.symbols(f"y_1:{n + 1}")
    fitness = [1 + sp.Rational(i, n) - c for i in range(1, n + 1)] + [
        1 + sp.Rational(i, n) for i in range(n)
    ]
    types, groups = (
        [*slow, *fast],
        [j * math.comb(n, j) * x ** (j - 1) * y ** (n - j) for j in range(1, n + 1)],
    )
    rates = []
    for k, (own, f) in enumerate(zip(types, fitness, strict=True)):
        births = f * own * (1 - own) - sum(
            g * other * own for other, g in zip(types, fitness, strict=True) if other != own
        )
        leaving = sum(group * own for j, group in enumerate(groups) if j != k % n)
        rates.append(
            births - weight * omega * (leaving - groups[k % n] * ((x if k < n else y) - own))
        )
    return types, [rate.subs({x: sum(slow), y: sum(fast)}) for rate in rates]


def equations() -> Iterator[Finding]:
    def against_the_model(weight: Any) -> Any:
        types, printed = _eq_2(3, weight)
        model, simplex = bauer(3).substitute(alpha=1, f0=1), {types[-1]: 1 - sum(types[:-1])}
        sides = (
            [sp.expand(rate.subs(simplex)) for rate in side]
            for side in (printed, model.ode.values())
        )
        return identical(next(sides), next(sides), [f"{sum(types[:-1])} < 1"]).noting(
            "Checked for N = 3 and alpha = 1."
        )

    correction = (
        "Its weights add up to N, so they must be divided by N.",
        against_the_model(sp.Rational(1, 3)),
    )
    yield Finding(
        "Eq. 2",
        "each individual adjusts its fitness at the rate omega",
        against_the_model(1),
        correction,
    )

    model, types = bauer(6, printed=True), sp.symbols("x_1:7")
    for i, own in enumerate(types, start=1):
        terms = [
            j * math.comb(6, j) * x ** (j - 1) * y ** (6 - j) * (x - own if j == i else -own)
            for j in range(1, 7)
        ]
        slips = {
            2: (2, terms[2].subs(own, types[0]), "The third term has x_2, not x_1."),
            6: (4, -terms[4], "The fifth term is negative."),
        }
        printed = sum(terms) + (slips[i][1] - terms[slips[i][0]] if i in slips else 0)
        sides = [
            sp.expand(sp.S(side).subs(y, 1 - x))
            for side in (printed, sum(terms), model.equations[own].diff(omega))
        ]
        mended = (slips[i][2], identical(sides[1], sides[2])) if i in slips else None
        yield Finding(
            "Supplement, update terms",
            f"that of x_{i}, with the weights of Eq. 2",
            identical(sides[0], sides[2], ["x < 1"]),
            mended,
        )
    births = "g1*x_1*(1 - x_1) - h1*y_1*x_1 - h2*y_2*{} - g2*x_2*x_1"
    replicator = formula("x_1*(g1 - g1*x_1 - g2*x_2 - h1*y_1 - h2*y_2)")
    correction = (
        "The first sum has y_j*x_i, as in Eq. 2.",
        identical(births.format("x_1"), replicator),
    )
    yield Finding(
        "Supplement, reproduction",
        "the first sum has y_j*x_j (for N = 2)",
        identical(births.format("x_2"), replicator),
        correction,
    )
    updates = [model.equations[own].diff(omega) for own in types[:2]]
    correction = (
        "The update term is that of x_i.",
        identical(
            updates[1],
            (model.equations[types[1]] - model.equations[types[1]].subs(omega, 0)) / omega,
        ),
    )
    yield Finding("Eq. S2", "each x_i has the update term of x_1", identical(*updates), correction)


def jacobian() -> Iterator[Finding]:
    types, rates = _eq_2(2, sp.Rational(1, 2))
    derived = sp.Matrix(rates).jacobian(types).subs(dict(zip(types, (0, 0, 1, 0), strict=True)))
    names = dict(
        zip(sp.symbols("g1 g2 h1 h2"), map(formula, ("3/2 - c", "2 - c", "1", "3/2")), strict=True)
    )
    printed = [
        *("g1 - h1", "omega", "0", "0"),
        *("0", "g2 - h1 - omega", "0", "0"),
        *("-omega", "-omega", "-h1", "omega - h2"),
        *("omega", "omega", "0", "h2 - g1 - omega"),
    ]
    mended = {8: "-g1 - omega", 9: "-g2 - omega", 15: "h2 - h1 - omega"}

    def entry(k: int, text: str) -> Any:
        return identical(formula(text).subs(names), derived[k]).noting(
            "g and h are the slow and the fast fitnesses, at alpha = 1."
        )

    others = together(*(entry(k, text) for k, text in enumerate(printed) if k not in mended))
    yield Finding("Supplement, Jacobian for N = 2", "the entries that are not listed next", others)
    for k, text in mended.items():
        yield Finding(
            "Supplement, Jacobian for N = 2",
            f"entry ({k // 4 + 1}, {k % 4 + 1}) is {printed[k]}",
            entry(k, printed[k]),
            (text, entry(k, text)),
        )


def _spectrum(model: sy.Model, resident: str) -> list[sp.Expr]:
    return sy.eigenvalues(model, {state: int(state.name == resident) for state in model.variables})


def thresholds() -> Iterator[Finding]:
    model, sixth = bauer(), sp.Rational(1, 6)
    upper, lower, spectra = (
        sixth**alpha,
        1 - (1 - sixth) ** alpha,
        [_spectrum(model, name) for name in ("y_1", "x_6")],
    )
    for spectrum, name, printed in zip(
        spectra, ("fast", "slow"), (upper - c, c - lower), strict=True
    ):
        free = [z for z in spectrum if not z.has(omega)]
        judgement = exactly(
            [sp.simplify(z - printed) for z in free] == [0],
            f"For N = 6, the eigenvalues without omega are {free}.",
        )
        yield Finding(
            "Main text",
            f"one eigenvalue of the all-{name} state is {'c+ - c' if name == 'fast' else 'c - c-'}",
            judgement,
        )
    pair = bauer(2).substitute(alpha=1)
    printed, mended = (
        "omega > f0 and c > 1/2 and c < f0 + 1/2 implies not unstable {y_1}",
        "stable {y_1} iff c > 1/2 and omega > max(1 - c, 1/2)",
    )
    correction = (
        "f0 cancels; the all-fast state needs omega > max(1 - c, ((N - 1)/N)^alpha).",
        claimed(pair, mended).noting("Checked for N = 2 and alpha = 1."),
    )
    yield Finding(
        "Main text",
        "for omega > f0, all the other eigenvalues are negative",
        claimed(pair, printed).noting("Here N = 2 and alpha = 1."),
        correction,
    )

    def stable(power: Any, cost: Any) -> list[bool]:
        return [
            all(z.subs({alpha: power, c: cost, omega: 5}).is_negative for z in spectrum)
            for spectrum in spectra
        ]

    for statement, powers, expected in (
        ("neither", ("1/10", "1/4", "1/2", "9/10"), False),
        ("each", ("11/10", "2", "4"), True),
    ):
        found = [stable(a, ((upper + lower) / 2).subs(alpha, a)) for a in map(sp.Rational, powers)]
        evidence = f"By exact eigenvalues, midway between c- and c+, for N = 6 and alpha = {', '.join(powers)} alone."
        side = (
            "alpha > 1, so the system is bistable"
            if expected
            else "alpha < 1, so each can invade the other"
        )
        yield Finding(
            "Fig. 2(d)",
            f"between c- and c+, {statement} pure state is stable for {side}",
            exactly(all(all(s == expected for s in f) for f in found), evidence),
        )
    ends = [end.subs(alpha, sp.Rational(1, 4)) for end in (lower, upper)]
    evidence = f"c- = {float(ends[0]):.8f} and c+ = {float(ends[1]):.8f}."
    correction = "It is for c- < c < c+.", exactly(ends[0] < ends[1], evidence)
    yield Finding(
        "Fig. 2(c)",
        "at alpha = 1/4, coexistence is for c+ < c < c-",
        exactly(ends[1] < ends[0], evidence),
        correction,
    )


def _slow(model: sy.Model, costs: list[float]) -> Any:
    ends = [sy.integrate(model, 3000, points=2, values={"c": cost}).isel(time=-1) for cost in costs]
    return np.array(
        [sum(end[name].item() for name in end.data_vars if name.startswith("x")) for end in ends]
    )


def _lattice(costs: list[float], until: float = 200, **options: Any) -> dict[str, Any]:
    settings = {
        "each": 6,
        "hop": 50,
        "adjust": 5,
        "values": BAUER_VALUES,
        "runs": 6,
        "seed": 1,
        **options,
    }
    runs = sy.individuals(BAUER_FITNESS, "lattice:n=900", until, vary={"c": costs}, **settings)
    late = runs["x"].sel(time=slice(until / 2, None)).mean("time")
    return {f"c = {cost}": estimate(late.sel(c=cost)) for cost in costs}


def simulations() -> Iterator[Finding]:
    shares = _slow(bauer(), [0.1, 0.2, 0.4, 0.6])
    evidence = (
        f"At c = 0.1, 0.2, 0.4 and 0.6 it settles at {', '.join(f'{s:.6f}' for s in shares)}."
    )
    correction = "It falls with c.", observed((np.diff(shares) < 0).all(), evidence)
    yield Finding(
        "Fig. 2(d)",
        "the share of slow growers rises with c",
        observed((np.diff(shares) > 0).all(), evidence),
        correction,
    )
    found = _lattice([0.2, 0.4])
    judgement = observed(
        all(s.exceeds(0) and not s.exceeds(0.9) for s in found.values()),
        f"Slow share at mu = 50; {listed(found)}.",
    )
    yield Finding("Figs. 2(a), S5", "with a delay, the two coexist on the lattice", judgement)
    found = _lattice([0.2], adjust=math.inf)
    judgement = observed(
        not any(s.exceeds(0) for s in found.values()), f"Slow share at mu = 50; {listed(found)}."
    )
    yield Finding("Main text", "without delay the slow grower dies out, on the lattice", judgement)
    (share,) = _slow(sy.well_mixed(BAUER_FITNESS, 6, adjust=math.inf, values=BAUER_VALUES), [0.2])
    correction = (
        "The statement concerns a finite rate of hopping, at which a parent replaces one of its own group.",
        judgement,
    )
    yield Finding(
        "Main text",
        "the same, in the well-mixed equations as omega grows",
        observed(share < 1e-6, f"At c = 0.2 its share settles at {share:.8f}."),
        correction,
    )


SECTIONS = (equations, jacobian, thresholds, simulations)
