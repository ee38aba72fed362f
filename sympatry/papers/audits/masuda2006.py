"""Masuda and Konno (2006): cyclic competition with dispersed degrees."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import sympy as sp

import sympatry as sy
from sympatry.papers.judging import (
    Estimate,
    Finding,
    claimed,
    estimate,
    formula,
    holds,
    identical,
    linearised,
    listed,
    observed,
)

x, p, k1, k2, alpha, beta, lam, mu = sp.symbols("x p k1 k2 alpha beta lambda mu")
_MOMENTS = {sp.Symbol("K"): p * k1 + (1 - p) * k2, sp.Symbol("K2"): p * k1**2 + (1 - p) * k2**2}


def _printed(text: str) -> sp.Expr:
    """K and K2 are the mean of the degree, and of its square."""
    return formula(text).subs(_MOMENTS)


def _everywhere(model: sy.Model, shares: list[Any]) -> dict[sp.Symbol, sp.Expr]:
    return {state: shares[int(state.name[3])] for state in model.variables}


def _characteristic(model: sy.Model, shares: list[Any], scale: Any) -> sp.Poly:
    """With x for `scale` times the eigenvalue."""
    polynomial = (
        (scale * sy.jacobian(model, _everywhere(model, shares))).applyfunc(sp.cancel).charpoly(x)
    )
    return sp.Poly([sp.factor(a) for a in polynomial.all_coeffs()], x, domain="EX")


def rock_scissors_paper() -> Iterator[Finding]:
    model = sy.load("masuda2006-classes")
    theta = dict(
        zip(
            sp.symbols("Theta_rho0 Theta_rho1 Theta_rho2"),
            map(formula, ("1 - T1 - T2", "T1", "T2")),
            strict=True,
        )
    )
    own = dict(
        zip(
            sp.symbols("rho0_k1 rho1_k1 rho2_k1"),
            map(formula, ("1 - r1 - r2", "r1", "r2")),
            strict=True,
        )
    )
    rates = [model.equations[name].subs(theta | own) for name in list(own)[1:]]
    printed = ["lambda*(1 - r1 - r2)*k1*T1 - mu*r1*k1*T2", "mu*r1*k1*T2 - r2*k1*(1 - T1 - T2)"]
    yield Finding("Eqs. 1, 2", "the mean field by degree", identical(printed, rates))
    factor = "lambda*T1/((lambda*T1 + mu*T2)*(1 - T1 - T2) + lambda*mu*T1*T2)"
    rest = {"r1": formula(f"{factor}*(1 - T1 - T2)"), "r2": formula(f"{factor}*mu*T2")}
    yield Finding(
        "Eq. 3",
        "each class at rest, given its neighbours",
        identical([r.subs(rest) for r in rates], [0, 0]),
    )
    shares = [value / (lam + mu + 1) for value in (mu, 1, lam)]
    rates = [rate.subs(_everywhere(model, shares)) for rate in model.ode.values()]
    yield Finding(
        "Eq. 4", "the equilibrium does not depend on the degrees", identical(rates, [0] * 6)
    )

    equal = model.substitute({"lambda": 1, "mu": 1})
    polynomial = _characteristic(equal, [sp.Rational(1, 3)] * 3, 3)
    printed = [
        "1",
        "3*k1*k2/K",
        "3*(k1*k2*(k1 + k2 - K)/K + K2^2/K^2)",
        "9*K2/K*k1*k2",
        "9*k1^2*k2^2",
    ]
    judgement = identical(list(map(_printed, printed)), polynomial.all_coeffs())
    yield Finding(
        "Eq. 5", "the characteristic polynomial, where x is 3 times the eigenvalue", judgement
    )
    even = polynomial.as_expr().subs(k2, k1)
    correction = identical("(x^2 + 3*k1^2)*((x + 3*k1/2)^2 + 3*k1^2/4)", even)
    judgement = identical(sp.expand(sp.factor(even).subs(x, (-3 + sp.sqrt(3)) * k1 / 2)), 0)
    yield Finding(
        "After Eq. 5",
        "at k1 = k2 = k, (-3 ± sqrt(3))*k/2 are roots",
        judgement,
        ("The roots are ±sqrt(3)*k*i and (-3 ± sqrt(3)*i)*k/2.", correction),
    )

    a = polynomial.all_coeffs()
    hurwitz = sp.Matrix(4, 4, lambda i, j: a[2 * j - i + 1] if 0 <= 2 * j - i + 1 <= 4 else 0)
    minors = [sp.factor(hurwitz[:n, :n].det(method="berkowitz")) for n in (1, 2, 3, 4)]
    second, third = (
        "p*k2^2*(K - k1/2)^2 + (1 - p)*k1^2*(K - k2/2)^2 + 3*k1^2*k2^2/4",
        "81*k1^2*k2^2*p*(1 - p)*(k2 - k1)^2*({})/K^4",
    )
    for n, (text, mended) in enumerate(
        (
            ("1", "3*k1*k2/K"),
            (second, f"9*k1*k2/K^3*({second})"),
            (third.format("K2^2 + 2*k1*k2*K^2"), third.format("K2^2 + k1*k2*K2 + k1^2*k2^2")),
        )
    ):
        printed_minor, mended_minor = (
            identical(_printed(t), minors[n], ["p < 1"]) for t in (text, mended)
        )
        yield Finding(f"Eq. 6, H{n + 1}", text, printed_minor, (mended, mended_minor))
    yield Finding(
        "Eq. 6, H4", "9*k1^2*k2^2*H3", identical(9 * k1**2 * k2**2 * minors[2], minors[3])
    )
    for where, of, at in (
        ("Sec. II C", equal, [sp.Rational(1, 3)] * 3),
        ("Sec. II C, any lambda and mu", model, shares),
    ):
        judgement = claimed(linearised(of, _everywhere(of, at)), "stable {} iff k1 != k2")
        yield Finding(where, "coexistence is stable exactly if k1 ≠ k2", judgement)


def may_leonard() -> Iterator[Finding]:
    model, share = sy.load("masuda2006-may-leonard-classes"), 1 / (alpha + beta + 1)
    printed = "rho0_k1*k1*Theta_rho{0} - (alpha - 1)*rho{1}_k1*k1*Theta_rho{0} - (beta - 1)*rho{0}_k1*k1*Theta_rho{2}"
    rates = [model.equations[f"rho{i}_k1"] for i in (1, 2, 3)]
    yield Finding(
        "Eq. 7",
        "the mean field by degree",
        identical([printed.format(*i) for i in ("123", "231", "312")], rates),
    )
    shares = [1 - 3 * share, share, share, share]
    rates = [rate.subs(_everywhere(model, shares)) for rate in model.ode.values()]
    yield Finding(
        "Eq. 8", "each species has the share 1/(alpha + beta + 1)", identical(rates, [0] * 8)
    )

    quadratic = _printed(
        "x^2 + ((beta + r*alpha + r^2)*(k1 + k2) - (1 - r^2)*(beta - 1)*K2/K)*x"
        " + (alpha^2 + beta^2 - alpha*beta - alpha - beta + 1)*r^2*k1*k2"
    )
    r, mean = sp.Symbol("r"), _MOMENTS[sp.Symbol("K")]
    empty = {sp.Symbol(f"rho0_{k}"): 1 - sum(sp.symbols(f"rho1:4_{k}")) for k in ("k1", "k2")}
    states = [sp.symbols(f"rho{i}_k1 rho{i}_k2") for i in (1, 2, 3)]
    rows = sp.Matrix([model.ode[state].subs(empty) for state in states[0]])
    blocks = [
        (rows.jacobian(group).subs(_everywhere(model, shares)) / share).applyfunc(sp.cancel)
        for group in states
    ]
    mode = (x * sp.eye(2) - sum((block * r**j for j, block in enumerate(blocks)), sp.zeros(2))).det(
        method="berkowitz"
    )

    def reduced(polynomial: sp.Expr) -> sp.Expr:
        return sp.rem(sp.cancel(polynomial * mean**2), r**2 + r + 1, r)

    statement = "for complex rho, where x is 1 + alpha + beta times the eigenvalue"
    yield Finding("Eq. 9", statement, identical(reduced(quadratic), reduced(mode)))
    mended = "(x + (1 + alpha + beta)*k1)*(x + (1 + alpha + beta)*k2)"
    judgement, correction = (
        identical(side, mode.subs(r, 1), ["p < 1"]) for side in (quadratic.subs(r, 1), mended)
    )
    yield Finding(
        "Eq. 9",
        "for rho = 1, with two roots of one real part",
        judgement,
        (f"It is {mended} = 0.", correction),
    )
    chance = "0 <= (1 - alpha)/(beta - 1) and (1 - alpha)/(beta - 1) <= 1"
    printed, mended = (
        f"alpha < 1 and beta > 1 implies {chance}",
        f"beta > 1 implies ({chance} iff alpha <= 1 and alpha + beta >= 2)",
    )
    yield Finding(
        "Sec. III C",
        f"the rule's probability is one: {printed}",
        holds(printed, "alpha beta"),
        (mended, holds(mended, "alpha beta")),
    )


def windows() -> Iterator[Finding]:
    """k1 stands for k1/k2."""
    model = sy.load("masuda2006-may-leonard-classes").substitute(alpha="2/3", beta=2, k2=1)
    linear = linearised(model, _everywhere(model, [sp.Rational(2, 11), *[sp.Rational(3, 11)] * 3]))
    for share in ("0.9", "0.95"):
        options = {"values": {"p": share}}
        yield Finding(
            "Fig. 3",
            f"at p = {share}, coexistence is stable for k1/k2 = 0.1",
            claimed(linear, "k1 = 0.1 implies stable {}", **options),
        )
        diagram: Any = sy.scan(
            model.with_values(p=share), {"k1": (0.005, 0.9)}, cycles=False, timeout=2
        )
        low, high = (
            b for b in diagram.bifurcations if b.kind == "hopf" and min(b.point.values()) > 0.1
        )
        a, b = (round(end.parameters["k1"], 7) for end in (low, high))
        inside = f"({a} + 1e-7 < k1 and k1 < {b} - 1e-7 implies stable {{}})"
        outside = f"(k1 < {a} - 1e-7 or ({b} + 1e-7 < k1 and k1 <= 1) implies unstable {{}})"
        ends = f"The Hopf point at the lower end is {low.criticality}, and that at the upper {high.criticality}."
        correction = (
            f"It is stable for k1/k2 from {a} to {b}.",
            claimed(linear, f"{inside} and {outside}", **options).noting(ends),
        )
        judgement = claimed(linear, "k1 < 0.05 implies not stable {}", **options)
        yield Finding(
            "Fig. 3", f"at p = {share}, k1/k2 < 0.05 destroys coexistence", judgement, correction
        )
    yield Finding(
        "Fig. 3",
        "for p < 0.5 it is stable at no k1/k2",
        claimed(linear, "p < 0.5 and k1 <= 1 implies not stable {}"),
    )


def _runs(name: str, recipe: str, until: float, runs: int, **options: Any) -> Any:
    return sy.network(
        sy.load(name), recipe, until, points=301, runs=runs, fresh=True, seed=1, **options
    )


def simulations() -> Iterator[Finding]:
    degrees = np.array(
        [
            sy.landscape("scale-free:n=5000,k=10", seed=seed).moments.variance[0]
            for seed in range(30)
        ]
    )
    judgement, correction = (
        observed(abs(v.mean() - 157.8) < 3 * v.std(), f"30 networks have {estimate(v)}.")
        for v in (degrees**0.5, degrees)
    )
    yield Finding(
        "Figs. 1, 4",
        "the degrees of the scale-free network have an SD of 157.8",
        judgement,
        ("That is their variance.", correction),
    )

    def coexisting(runs: Any, species: str, time: float = 300) -> Estimate:
        return estimate(
            np.all([runs[f"rho{i}"].sel(time=time, method="nearest") > 0 for i in species], axis=0)
        )

    def spread(runs: Any) -> Estimate:
        return estimate(np.mean([runs[f"rho{i}-fluctuation"] for i in "012"], axis=0))

    cycles = {
        kind: _runs("masuda2006", f"{kind}:n=5000,k=10", 300, 10)
        for kind in ("regular", "random", "scale-free")
    }
    left = {kind: coexisting(runs, "012") for kind, runs in cycles.items()}
    judgement = observed(
        all(x.exceeds(0.5) != (kind == "regular") for kind, x in left.items()),
        f"Share of runs with all three at t = 300; {listed(left)}.",
    )
    yield Finding("Fig. 1(a to c)", "the three coexist, except on a regular graph", judgement)
    sizes = {kind: spread(cycles[kind]) for kind in ("random", "scale-free")}
    sizes = {
        "gaussian, SD 2.5": spread(_runs("masuda2006", "gaussian:n=5000,k=10,sd=2.5", 300, 10)),
        **sizes,
    }
    judgement = observed(
        all(a.exceeds(b) for a, b in pairwise(sizes.values())), f"SD of a density; {listed(sizes)}."
    )
    yield Finding(
        "Fig. 1(d)",
        "fluctuations shrink as degrees vary more",
        judgement.noting("The text calls the fluctuation an SD, and the captions a variance."),
    )
    small = (
        "regular:n=200,k=10",
        "gaussian:n=200,k=10,sd=2",
        "random:n=200,k=10",
        "scale-free:n=200,k=10",
    )
    thirds = dict.fromkeys(("rho0", "rho1", "rho2"), "1/3")
    left = {
        recipe.split(":")[0]: coexisting(
            _runs("masuda2006", recipe, 20, 1000, values=thirds), "012", 20
        )
        for recipe in small
    }
    judgement = observed(
        all(b.exceeds(a) for a, b in pairwise(left.values())),
        f"Share of runs with all three at t = 20; {listed(left)}.",
    )
    yield Finding("Fig. 2", "on 200 nodes, they last longer as degrees vary more", judgement)
    found = {
        kind: _runs("masuda2006-may-leonard", f"{kind}:n=5000,k=10", 300, 10) for kind in cycles
    }
    left = {kind: coexisting(runs, "123") for kind, runs in found.items()}
    judgement = observed(
        all(x.exceeds(0.5) == (kind == "scale-free") for kind, x in left.items()),
        f"Share of runs with all three at t = 300; {listed(left)}.",
    )
    yield Finding(
        "Fig. 4", "May-Leonard species coexist on the scale-free network alone", judgement
    )
    losses = {
        kind: estimate(np.nanmin([found[kind][f"rho{i}-extinction-time"] for i in "123"], axis=0))
        for kind in ("regular", "random")
    }
    judgement = observed(
        losses["random"].exceeds(losses["regular"]), f"Time of the first loss; {listed(losses)}."
    )
    yield Finding("Fig. 4(a, b)", "the transient is longer on the random graph", judgement)


SECTIONS = (rock_scissors_paper, may_leonard, windows, simulations)
