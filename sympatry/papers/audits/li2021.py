"""Li et al. (2021): two species on a multiplex network."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import sympy as sp

import sympatry as sy
from sympatry.papers.judging import (
    Finding,
    Judgement,
    claimed,
    compared,
    estimate,
    formula,
    identical,
    observed,
    together,
)
from sympatry.papers.models import LI_LAYERS, LI_PANELS

_BOTH = "c*d1 > e and c*d2 > e"
_ONE_RESISTS, _ONE_YIELDS = "(at {x1}: A + B*x1 < 0)", "(at {x1}: A + B*x1 > 0)"
_TWO_RESISTS, _TWO_YIELDS = "(at {x2}: A > x2)", "(at {x2}: A < x2)"
_Q1, _Q2 = "abs((1 - A)*c*D1) + 2*(1 + B)*d1", "((1 - A)*c*D1 + 2*(1 + B)*d1)^2 - 8*(1 + B)*D1*e"
_FOLD = f"{_BOTH} and {_ONE_YIELDS} and {_TWO_RESISTS} and {_Q1} < 0"
_A6 = "(1 - A)/(2*(1 + B)) - d1/(c*D1)"
# Has the sign of the square root in Eq. 13.
_SIDE = "2*(1 + B)*c*D1*x1 - (1 - A)*c*D1 + 2*(1 + B)*d1"
_FIRST_CASE = f"c*d1 > e and c*d2 < e and {_ONE_YIELDS}"

TABLE = {
    "(0, 0), existence": "exists {}",
    "(0, 0), stability": "stable {} iff c*d1 - e < 0 and c*d2 - e < 0",
    "(0, 0), saddle": "saddle {} iff (c*d1 - e)*(c*d2 - e) < 0",
    "(0, x2*), existence": "exists {x2} iff c*d2 - e > 0",
    "(0, x2*), stability": "at {x2}: stable iff A > x2",
    "(0, x2*), saddle": "at {x2}: saddle iff A < x2",
    "(x1*, 0), existence": "exists {x1} iff c*d1 - e > 0",
    "(x1*, 0), stability": "at {x1}: stable iff A + B*x1 < 0",
    "(x1*, 0), saddle": "at {x1}: saddle iff A + B*x1 > 0",
    "interior 1, case 1": f"{_BOTH} and {_ONE_RESISTS} and {_TWO_RESISTS} implies saddle {{x1, x2}}",
    "interior 1, case 2": f"{_FOLD} and {_Q2} > 0 implies saddle {{x1, x2}}",
    "interior 1, saddle": f"at {{x1, x2}}: {_SIDE} < 0 implies saddle",
    "interior 2, case 1": f"{_FIRST_CASE} implies stable {{x1, x2}}",
    "interior 2, case 2": f"{_BOTH} and {_ONE_YIELDS} and {_TWO_YIELDS} implies stable {{x1, x2}}",
    "interior 2, case 3": f"{_FOLD} and {_Q2} > 0 implies stable {{x1, x2}}",
    "interior 2, stability": f"at {{x1, x2}}: {_SIDE} > 0 implies stable",
    "saddle-node, existence": f"{_FOLD} and {_Q2} = 0 implies exists {{x1, x2}}",
    "saddle-node, stability": f"at {{x1, x2}}: {_Q2} = 0 and B != -1 implies marginal",
}


def _short(claim: str) -> str:
    return claim.replace(_Q1, "Q1").replace(_Q2, "Q2")


def mean_field() -> Iterator[Finding]:
    model, (c, k1, k2, x1, x2, e) = sy.load("li2021"), sp.symbols("c k1 k2 x1 x2 e")
    chances = [1 - (1 - c) ** k1, (1 - c) ** k1 * (1 - (1 - c) ** k2)]
    series = [sp.expand(chance.series(c, 0, 3).removeO()) for chance in chances]
    printed = ["c*k1 - c^2/2*k1*(k1 - 1)", "c*k2 - c^2*k1*k2 - c^2/2*k2*(k2 - 1)"]
    yield Finding(
        "Eq. 5", "the chances of colonisation, to second order in c", identical(printed, series)
    )

    d1, d2, mu, s1, s2 = sp.symbols("d1 d2 mu s1 s2")
    # A shared neighbour holds one species or the other.
    steps = (x1 * (sp.exp(s1) - 1), x2 * (sp.exp(s2) - 1))
    generating = (1 + steps[0]) ** (d1 - mu) * (1 + steps[1]) ** (d2 - mu) * (1 + sum(steps)) ** mu
    means = [
        sum(
            a * generating.diff(s1, i, s2, j).subs({s1: 0, s2: 0})
            for (i, j), a in sp.Poly(rho, k1, k2).terms()
        )
        for rho in series
    ]
    own = "(c + c^2/2)*d{0}*x{0} - c^2/2*(d{0}^2*x{0}^2 + d{0}*x{0}*(1 - x{0}))"
    printed = [own.format(1), f"{own.format(2)} - c^2*x1*x2*(d1*d2 - mu)"]
    yield Finding("Eq. 6", "their means over binomial neighbourhoods", identical(printed, means))

    own = "c*d{0}*x{0} + c^2/2*d{0}*(1 - d{0})*x{0}^2 - c^2/2*var{0}*x{0}^2"
    phi = [formula(own.format(1)), formula(f"{own.format(2)} - c^2*(cov + d1*d2 - mu)*x1*x2")]
    rates = [(1 - x1 - x2) * f - e * x for f, x in zip(phi, (x1, x2), strict=True)]
    yield Finding(
        "Eqs. 7 to 10",
        "the mean field of the two species",
        identical(rates, list(model.ode.values())),
    )

    single = model.substitute(d2="d1", var2="var1", cov="var1", mu="d1")
    spread = "(var1 + d1^2 - d1)"
    printed = [f"c*d1*x1 - c^2/2*{spread}*x1^2", f"c*d1*x2 - (c^2/2*x2^2 + c^2*x1*x2)*{spread}"]
    derived = [(single.ode[x] + e * x) / (1 - x1 - x2) for x in (x1, x2)]
    yield Finding("Eqs. A1, A2", "the chances on a single layer", identical(printed, derived))
    statement = "on a single layer the two cannot coexist"
    yield Finding("Sec. III, G1 = G2", statement, claimed(single, "not exists {x1, x2}"))


def equilibria() -> Iterator[Finding]:
    model = sy.load("li2021")
    for s, where in ((1, "Eq. 11"), (2, "Eq. 12")):
        claim = f"at {{x{s}}}: x{s} = (d{s} - c*D{s}/2 - sqrt((d{s} - c*D{s}/2)^2 + 2*(c*d{s} - e)*D{s}))/(-c*D{s})"
        yield Finding(where, claim, claimed(model, claim))
    yield Finding(
        "Eqs. 13, A3", "at {x1, x2}: x2 = A + B*x1", claimed(model, "at {x1, x2}: x2 = A + B*x1")
    )
    root = "(-(1 + B)*c*D1*x1 + (1 - A)*c*D1/2 - (1 + B)*d1)^2"
    for where, square in (
        ("Eq. 13", "((1 - A)*c*D1/2 - (1 + B)*d1)^2 + 2*(1 + B)*D1*((1 - A)*c*d1 - e)"),
        ("Eqs. A4, A5", "((1 - A)*c*D1/2 + (1 + B)*d1)^2 - 2*(1 + B)*D1*e"),
    ):
        yield Finding(
            where,
            "where B ≠ -1, x1 is one of the two printed roots",
            claimed(model, f"at {{x1, x2}}: {root} = {square}"),
        )
    linear = "at {x1, x2}: B = -1 implies (1 - A)*(c*d1 + c^2*D1*x1/2) = e"
    statement = "it gives every interior equilibrium, though it divides by 1 + B"
    yield Finding(
        "Eq. 13",
        statement,
        claimed(model, "stable {x1, x2} implies B != -1"),
        (linear, claimed(model, linear)),
    )
    claim = f"at {{x1, x2}}: {_Q2} = 0 implies x1 = {_A6}"
    yield Finding("Eq. A6", _short(claim), claimed(model, claim))


def _in_steps(model: sy.Model, claim: str) -> Judgement:
    """That a stable interior equilibrium exists is too much for one proof: the second root exists, and it is stable."""
    if not claim.endswith("stable {x1, x2}"):
        return claimed(model, claim)
    exists = claim.replace("stable {x1, x2}", f"not (at {{x1, x2}}: {_SIDE} <= 0)")
    return together(
        claimed(model, exists, timeout=300), claimed(model, TABLE["interior 2, stability"])
    )


def table() -> Iterator[Finding]:
    model = sy.load("li2021")
    for cell, claim in TABLE.items():
        judgement, mended = (
            claimed(model, claim),
            claim.replace(" implies", f" and (at {{x1}}: {_A6} < x1) implies"),
        )
        correction = (
            (_short(mended), _in_steps(model, mended)) if judgement.verdict == "refuted" else None
        )
        yield Finding(
            f"Table I, {cell}",
            _short(claim),
            judgement._replace(evidence=_short(judgement.evidence)),
            correction,
        )
    never = claimed(model, f"not ({_FIRST_CASE})")
    occurs = never._replace(
        verdict={"proved": "refuted", "refuted": "proved"}.get(never.verdict, never.verdict)
    )
    correction = "It needs M = cov + d1*d2 - mu < 0, which no pair of connected graphs has.", never
    yield Finding(
        "Table I, interior 2, case 1",
        "the case can occur",
        occurs.noting("That proves that it never does."),
        correction,
    )


def appendix() -> Iterator[Finding]:
    model = sy.load("li2021")
    printed, mended = (f"abs((1 - A)*{c}D1/2) < -(1 + B)*d1 iff {_Q1} < 0" for c in ("", "c*"))
    yield Finding(
        "Appendix A, form of Q1",
        _short(printed),
        claimed(model, printed),
        (_short(mended), claimed(model, mended)),
    )
    for at, x, entry in (
        ("x1", "x1", "x1*(-e/(1 - x1) + (1 - x1)*c^2/2*D1)"),
        ("x1", "x2", "(1 - x1)*(c*(d2 - d1) - c/2*(D1 + 2*M)*x1)"),
        ("x2", "x1", "(1 - x2)*(c*d1 - c*d2 - c^2/2*D2*x2)"),
        ("x2", "x2", "x2*(-e/(1 - x2) + (1 - x2)*c^2/2*D2)"),
    ):
        derived, mended = f"jacobian({x}, {x})", entry.replace(" c/2", " c^2/2")
        correction = (mended, compared(model, mended, derived, at)) if mended != entry else None
        where = f"Appendix A, Jacobian at {{{at}}}, entry {x[1] * 2}"
        yield Finding(where, entry, compared(model, entry, derived, at), correction)
    determinant = f"x1*x2*x0*c^4/2*D1*D2*(1 + B)*({_A6} - x1)"
    yield Finding(
        "Appendix A, interior trace",
        "it is negative",
        claimed(model, "at {x1, x2}: coefficient(1) > 0"),
    )
    yield Finding(
        "Appendix A, interior determinant",
        determinant,
        compared(model, determinant, "coefficient(2)", "x1, x2"),
    )


def stability() -> Iterator[Finding]:
    model, equal = sy.load("li2021"), sy.load("li2021").substitute(d2="d1")
    for where, of, claim in (
        ("Sec. III (i)", model, "c*d1 < e and c*d2 < e implies attracts {}"),
        (
            "Sec. III, equal means",
            equal,
            "exists {x1, x2} iff c*d1 > e and var1 > d1^2 + d1 + 2*(cov - mu)",
        ),
        ("Sec. III, equal means", equal, "count {x1, x2} <= 1"),
        ("Sec. III, equal means", equal, "at {x2}: saddle"),
        ("Sec. III, global stability", equal, "exists {x1, x2} implies attracts {x1, x2}"),
    ):
        yield Finding(where, claim, claimed(of, claim))


def noise() -> Iterator[Finding]:
    model, size = sy.load("li2021"), sp.Symbol("N")
    up1, down1, up2, down2 = (model.written_out(event.rate) for event in model.events)
    found, drift = sy.fokker_planck(model), sp.Matrix([up1 - down1, up2 - down2])
    diffusion = identical(sp.diag(up1 + down1, up2 + down2) / size, found.diffusion)
    yield Finding(
        "Eq. B2",
        "the Fokker-Planck coefficients",
        together(identical(drift, found.drift), diffusion),
    )
    slopes = identical(drift.jacobian(model.variables), found.jacobian)
    yield Finding(
        "Eqs. B3 to B6", "their linearisation about an equilibrium", together(slopes, diffusion)
    )

    events = "-> {0}; (D{1} + a{1}1*u + a{1}2*v)/2\n{0} -> ; (D{1} - a{1}1*u - a{1}2*v)/2\n"
    linear = sy.parse(
        f"{events.format('u', 1)}{events.format('v', 2)}size N\nreal u, v, a11, a12, a21, a22"
    )
    about = sy.lna(linear, symbolic=True, at="").equilibria[0]
    first, both, _, second = about.covariance.xreplace(dict(about.where))
    moments = dict(zip(sp.symbols("v1 cov v2"), (first, both, second), strict=True))
    printed = [
        "2*(a11*v1 + a12*cov) + D1/N",
        "a21*v1 + (a11 + a22)*cov + a12*v2",
        "2*(a21*cov + a22*v2) + D2/N",
    ]
    rests = identical([formula(rate).subs(moments) for rate in printed], [0, 0, 0])
    yield Finding("Eq. B7", "the equations of the second moments rest at the covariance", rests)
    variances = [formula(f"-a{i}{j}/a{i}{i}*cov - D{i}/(2*a{i}{i}*N)") for i, j in ((1, 2), (2, 1))]
    yield Finding(
        "Eq. B8, variances",
        "each in terms of the covariance",
        identical([v.subs(moments) for v in variances], [first, second]),
    )
    covariance = "1/(2*N)*(a21*D1/a11 + a12*D2/a22)*a11*a22/(a11*a22 - a12*a21)"
    at = sy.lna(model).equilibria[0]
    numbers = dict(
        zip(
            sp.symbols("a11 a12 a21 a22 D1 D2 N"),
            [*at.jacobian.flat, *at.diffusion.diagonal(), 1],
            strict=True,
        )
    )
    wrong = [float(v.subs("cov", formula(covariance)).subs(numbers)) for v in variances]
    note = f"At Fig. 2(d) it makes the variances {wrong[0]:.3g} and {wrong[1]:.3g}, "
    note += f"for {at.covariance[0, 0]:.3g} and {at.covariance[1, 1]:.3g}."
    mended = f"{covariance}/(a11 + a22)"
    yield Finding(
        "Eq. B8",
        f"the covariance is {covariance}",
        identical(covariance, both, ["a11 < 0", "a22 < 0"]).noting(note),
        (mended, identical(mended, both)),
    )


def simulations() -> Iterator[Finding]:
    for panel, (kind, match) in LI_LAYERS.items():
        layers = [f"{kind}:n=1000,k=6", "exponential:n=1000,k=6"]
        options = dict(start="1/3", match=match, fresh=True, runs=40, seed=1, predict=False)
        alive = estimate(sy.compete(layers, 0.1, 0.1, 2000, **options).runs["x2"][:, -1] > 0)  # type: ignore[arg-type]
        coexist = any(
            len(e.support) == 2 for e in sy.equilibria(sy.load("li2021"), values=LI_PANELS[panel])
        )
        evidence = f"Species 2 is there after 2000 steps in a share {alive} of 40 runs."
        statement = f"as Eq. 10 predicts, species 2 {'persists' if coexist else 'is excluded'}"
        judgement = observed(alive.exceeds(0.5) == coexist, evidence)
        mended = (
            "It persists in most runs, at a low occupancy.",
            observed(alive.exceeds(0.5), evidence),
        )
        yield Finding(
            f"Fig. 2({panel})",
            statement,
            judgement,
            None if judgement.verdict == "supported" else mended,
        )

    def covariances(match: str) -> tuple[bool, str]:
        layers = ["scale-free:n=1000,k=6", "exponential:n=1000,k=6"]
        found = [
            sy.landscape(layers, match=match, seed=seed).moments.covariance[0, 1]
            for seed in range(40)
        ]
        return abs(np.mean(found) + 8.25) < 3 * np.std(
            found
        ), f"40 landscapes have {estimate(found)}, with SD {np.std(found):.2g}."

    correction = (
        "It needs the patches to have opposite ranks of degree in the two layers.",
        observed(*covariances("opposite")),
    )
    yield Finding(
        "Fig. 2(d)",
        "layers drawn as for (c) can have cov = -8.25",
        observed(*covariances("random")),
        correction,
    )


SECTIONS = (mean_field, equilibria, table, appendix, stability, noise, simulations)
