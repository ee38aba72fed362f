"""Rao, Muyinda and De Baets (2021): balanced metapopulations. A statement for all sizes is checked for small ones."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import permutations
from typing import Any

import sympy as sp

import sympatry as sy
from sympatry.papers.judging import (
    Finding,
    claimed,
    exactly,
    holds,
    identical,
    linearised,
    together,
)
from sympatry.papers.models import RAO_GAME, RAO_MIGRATION

_THREE = [[0, "c", "-b"], ["-c", 0, "a"], ["b", "-a", 0]]
_SMALL = "Checked for 3 species on 3 patches, in symbols."


def _skew(size: int) -> sp.Matrix:
    return sp.Matrix(
        size, size, lambda i, j: sp.sign(j - i) * sp.Symbol(f"T{min(i, j) + 1}{max(i, j) + 1}")
    )


def tournaments() -> Iterator[Finding]:
    three, five = sy.tournament(_THREE), sy.tournament(_skew(5))
    mixed = f"({three.to_dict()['completely_mixed']}) iff (a > 0 and b > 0 and c > 0) or (a < 0 and b < 0 and c < 0)"
    judgement = together(
        holds(mixed, real="a b c"),
        identical([f"{s}/(a + b + c)" for s in "abc"], list(three.strategy or ())),
    )
    yield Finding(
        "Kaplansky, n = 3",
        "completely mixed exactly if a, b and c have one sign, with shares as a : b : c",
        judgement,
    )
    printed = [
        "T25*T34 - T35*T24 + T45*T23",
        "-T15*T34 + T35*T14 - T45*T13",
        "T15*T24 - T25*T14 + T45*T12",
        "-T15*T23 + T25*T13 - T35*T12",
        "T14*T23 - T24*T13 + T34*T12",
    ]
    yield Finding(
        "Kaplansky, n = 5",
        "the five expressions span the null space",
        identical(printed, list(five.pfaffians or ())),
    )
    changes = [
        sp.Matrix(game.pfaffians).dot(game.matrix * sp.Matrix(sp.symbols(f"x:{game.matrix.rows}")))
        for game in (three, five)
    ]
    yield Finding(
        "Eq. 2",
        "V is a constant of motion",
        identical(changes, [0, 0]).noting("Checked for 3 and 5 species, in symbols."),
    )

    four = sy.tournament([[0, 1, 1, -1], [-1, 0, 1, 1], [-1, -1, 0, 2], [1, -1, -2, 0]])
    evidence = (
        f"In the tournament {four.matrix.tolist()}, {len(four.survivors or ())} species coexist"
    )
    evidence += ", on a line of equilibria." if four.degenerate else "."
    singular = identical(_skew(4).det(), "(T12*T34 - T13*T24 + T14*T23)^2").noting(
        "For 4 species, det T = (T12*T34 - T13*T24 + T14*T23)^2, which is rarely zero."
    )
    correction = (
        "That holds for almost all rates, and the theorems, which assume a completely mixed game, do not need more.",
        singular,
    )
    yield Finding(
        "Game theory",
        "as cited: there is one interior equilibrium or none",
        exactly(not (four.degenerate and len(four.survivors or ()) == 4), evidence),
        correction,
    )
    yield Finding(
        "Game theory",
        "as cited: an even number of species cannot coexist",
        exactly(len(four.survivors or ()) < 4, evidence),
        correction,
    )

    regular = sy.tournament(sp.Matrix(5, 5, lambda i, j: (0, 1, 1, -1, -1)[(j - i) % 5])).model
    z = sp.Symbol("z")
    slow, fast = sorted(
        {abs(root) for root in sp.roots(sy.jacobian(regular, dict(regular.values)).charpoly(z))},
        key=float,
    )
    ratio = sp.minimal_polynomial(fast / slow, sp.Symbol("r"))
    evidence = f"For 5 species in a regular tournament, the ratio r of the two frequencies solves {ratio} = 0, "
    evidence += (
        f"and is {float(fast / slow):.6f}; orbits near the centre close only if it is rational."
    )
    plane = claimed(three.model, "marginal {x1, x2, x3}").noting(
        "For 3 species, the level sets of V are closed curves about this centre."
    )
    yield Finding(
        "Neutral stability",
        "all interior orbits are closed",
        exactly(sp.degree(ratio) == 1, evidence),
        ("They stay on level sets of V, and are closed for 3 species.", plane),
    )


def balance() -> Iterator[Finding]:
    rates = sp.Matrix(3, 3, lambda j, k: 0 if j == k else sp.Symbol(f"A{j + 1}{k + 1}"))
    model = sy.metapopulation(sy.parse("z' = 0\nassume z = 1"), rates)
    balanced = "A12*z_1 = A21*z_2 and A23*z_2 = A32*z_3 and A31*z_3 = A13*z_1"
    judgement = claimed(model, f"at {{z_1, z_2, z_3}}: ({balanced}) iff A12*A23*A31 = A21*A32*A13")
    yield Finding(
        "Proposition 1, Wegscheider",
        "a triangle is detailed balanced exactly if A12*A23*A31 = A21*A32*A13",
        judgement,
    )
    path = sy.balance(rates.subs({"A13": 0, "A31": 0}))
    yield Finding(
        "Wegscheider",
        "a chain of three is always detailed balanced",
        exactly(path.detailed_balance, f"It has {len(path.cycles)} cycles."),
    )
    symmetric = "A12 = A21 and A23 = A32 and A13 = A31"
    judgement = claimed(
        model,
        f"at {{z_1, z_2, z_3}}: ({balanced}) implies (z_1 = z_2 and z_2 = z_3 iff {symmetric})",
    )
    yield Finding(
        "Before Remark 3",
        "a balanced model is homogeneous exactly if A is symmetric",
        judgement.noting("Checked for 3 patches."),
    )
    links = sp.Matrix([[0, 1, 1, 1], [1, 0, 1, 0], [1, 1, 0, 0], [1, 0, 0, 0]])
    found = sy.balance(sp.diag(*(1 / sum(links.row(j)) for j in range(4))) * links)
    evidence = (
        f"A triangle with a pendant patch has {len(found.cycles)} cycle, "
        f"and the distribution {found.stationary}."
    )
    degrees = identical(
        list(found.stationary), [sum(links.row(j)) / sum(links) for j in range(4)]
    ).noting("Checked on that graph.")
    yield Finding(
        "Remark 3",
        "with rates of 1/degree, having cycles is in general the same as being homogeneous",
        exactly(found.homogeneous, evidence),
        ("The distribution is as the degrees, with or without cycles.", degrees),
    )

    w, incidence = sp.Matrix(sp.symbols("w1:4")), sy.balance(RAO_MIGRATION[1]).incidence
    form = -(
        w.T * incidence * sp.diag(*sp.symbols("k1:4")) * incidence.T * w.applyfunc(lambda v: 1 / v)
    )[0]
    text = str(sp.together(form)).replace("**", "^")
    judgement = holds(f"{text} >= 0 and ({text} = 0 iff w1 = w2 and w2 = w3)", "w1:4 k1:4")
    yield Finding(
        "Lemma 4",
        "the form is never negative, and is zero only for equal w (a triangle)",
        judgement.noting("Checked for a triangle."),
    )


def _in_symbols(circulation: Any) -> tuple[sy.Model, dict[sp.Symbol, sp.Expr], sp.Matrix]:
    """The model, its point y*⊗z, and the fluxes at z. Every migration on three patches has this form."""
    z, (k12, k13, k23) = sp.symbols("z1:4"), sp.symbols("k12 k13 k23")
    flux = sp.Matrix(
        [[0, k12 + circulation, k13], [k12, 0, k23 + circulation], [k13 + circulation, k23, 0]]
    )
    game = sy.tournament(_THREE)
    model = sy.metapopulation(game.model, sp.diag(*z).inv() * flux)
    shares = game.strategy or ()
    return (
        model,
        {sp.Symbol(f"x{i + 1}_{j + 1}"): shares[i] * z[j] for i in range(3) for j in range(3)},
        flux,
    )


def _lyapunov(circulation: Any) -> Any:
    """V′ against −Σ y·flux·(u − 1 − log u), in which log u is a difference of symbols L."""
    model, point, flux = _in_symbols(circulation)
    change = -sum(point[state] / state * rate for state, rate in model.ode.items())
    total, ratio = sp.S.Zero, {state.name: state / value for state, value in point.items()}
    for i, (j, k) in ((i, pair) for i in (1, 2, 3) for pair in permutations((1, 2, 3), 2)):
        u, log = (
            ratio[f"x{i}_{k}"] / ratio[f"x{i}_{j}"],
            sp.Symbol(f"L{i}{k}") - sp.Symbol(f"L{i}{j}"),
        )
        total -= point[sp.Symbol(f"x{i}_1")] / sp.Symbol("z1") * flux[k - 1, j - 1] * (u - 1 - log)
    found = identical(sp.cancel(sp.expand_mul((change - total) * sum(sp.symbols("a b c")))), 0)
    return found._replace(
        evidence=f"V′ against -Σ y*flux*(u - 1 - log u): {found.evidence} {_SMALL}"
    )


def _stability(migration: Any, kind: str) -> Any:
    model = sy.metapopulation(sy.tournament(RAO_GAME).model, migration)
    shares = sy.balance(migration, tournament=RAO_GAME).coexistence.point  # type: ignore[union-attr]
    at = {f"x{i + 1}_{j + 1}": shares[i, j] for i in range(3) for j in range(3)}
    return claimed(linearised(model, at), f"{kind} {{}}")


def theorems() -> Iterator[Finding]:
    model, point, _ = _in_symbols(0)
    on_faces = [sp.expand(rate.subs(state, 0)) for state, rate in model.ode.items()]
    is_inward = all(
        term.as_coeff_Mul()[0] > 0 for rate in on_faces for term in sp.Add.make_args(rate)
    )
    judgement = together(
        identical(sp.expand(sum(model.ode.values())), 0),
        exactly(is_inward, "On each face, no term of the rate is negative."),
    )
    yield Finding(
        "Proposition 2", "the simplex is invariant (3 species, 3 patches)", judgement.noting(_SMALL)
    )
    rests, falls = (
        identical([rate.subs(point) for rate in model.ode.values()], [0] * 9),
        _lyapunov(0),
    )
    note = "V′ vanishes only where each species is spread as z, which gives uniqueness."
    yield Finding(
        "Theorem 5",
        "y*⊗z is the one coexistence equilibrium (3 species, 3 patches)",
        together(rests, falls).noting(note),
    )
    judgement = together(falls, _stability(RAO_MIGRATION[1], "stable")).noting(
        "V never rises; Example 1 is stable by its exact eigenvalues."
    )
    yield Finding(
        "Theorem 6(1)",
        "in a heterogeneous model it is locally stable (3 species, 3 patches)",
        judgement,
    )

    even = sy.load("rao2021-homogeneous")
    alike = {state: sp.Symbol(f"q{state.name[1]}") for state in even.variables}
    rates = {state: sp.expand(rate.subs(alike)) for state, rate in even.ode.items()}
    stays = all(rates[state] == rates[sp.Symbol(f"{state.name[:2]}_1")] for state in rates)
    is_neutral = stays and sp.cancel(sum(rate / alike[state] for state, rate in rates.items())) == 0
    evidence = "In Example 2, patches that are alike stay so, and V is then constant; so no closed orbit is isolated."
    correction = (
        "A matter of wording: the closed orbits are neutral, and form a continuum.",
        together(exactly(is_neutral, evidence), _stability(RAO_MIGRATION[2], "marginal")),
    )
    yield Finding(
        "Theorem 6(2)",
        "the closed orbit of a homogeneous model is a limit cycle",
        exactly(not is_neutral, evidence),
        correction,
    )

    for example, fluxes, z in (
        (1, ["1/10", "1/10", "3/10"], ["1/5", "2/5", "2/5"]),
        (2, ["1/3", "1/3"], ["1/3"] * 3),
    ):
        found = sy.balance(RAO_MIGRATION[example], tournament=RAO_GAME)
        derived = [*sorted(found.factorisation()[1].diagonal()), *found.coexistence.point]  # type: ignore[union-attr]
        judgement = identical([*fluxes, *(f"{share}/3" for share in z * 3)], derived)
        yield Finding(
            f"Example {example}", "its fluxes K and its coexistence equilibrium", judgement
        )

    general = _lyapunov(sp.Symbol("g")).noting("So V never rises, whatever the circulation g.")
    judgement = together(general, _stability([[0, 1, 0], [0, 0, 2], [3, 0, 0]], "stable"))
    yield Finding(
        "Beyond the paper",
        "Theorem 6(1) holds without detailed balance, if z is not uniform (3 species, 3 patches)",
        judgement,
    )
    judgement = _stability([[0, 2, 1], [1, 0, 2], [2, 1, 0]], "marginal")
    yield Finding(
        "Beyond the paper",
        "an asymmetric A is then not enough: [[0, 2, 1], [1, 0, 2], [2, 1, 0]] is marginal",
        judgement,
    )


SECTIONS = (tournaments, balance, theorems)
