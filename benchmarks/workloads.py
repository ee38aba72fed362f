"""The models on which exact analysis is measured."""

from __future__ import annotations

import random
from pathlib import Path

import sympatry as sy

EXAMPLES = Path(__file__).parent.parent / "examples"
TEXTBOOK = [
    "competition",
    "rosenzweig",
    "sir",
    "two_strains",
    "may_leonard",
    "seir",
    "tilman",
    "budworm",
    "bazykin",
    "hastings_powell",
]

CLASSES = """
mean = p*k1 + (1 - p)*k2
assume p < 1
k1 = 1
k2 = 4
p = 2/3
"""


def masuda_rock_scissors_paper() -> str:
    lines = [f"T{s} = (p*k1*{s}1 + (1 - p)*k2*{s}2)/mean" for s in "rs"]
    for k in "12":
        lines += [
            f"r{k}' = k{k}*((1 - r{k} - s{k})*Tr - r{k}*Ts)",
            f"s{k}' = k{k}*(r{k}*Ts - s{k}*(1 - Tr - Ts))",
            f"assume r{k} + s{k} <= 1",
        ]
    return "\n".join(lines) + CLASSES


def masuda_may_leonard() -> str:
    lines = [f"T{s} = (p*k1*{s}1 + (1 - p)*k2*{s}2)/mean" for s in "xyz"]
    for k in "12":
        for a, b, c in ("xyz", "yzx", "zxy"):
            empty = f"(1 - x{k} - y{k} - z{k})"
            lines.append(
                f"{a}{k}' = k{k}*(({empty} - (alpha - 1)*{b}{k})*T{a} - (beta - 1)*{a}{k}*T{c})"
            )
        lines.append(f"assume x{k} + y{k} + z{k} <= 1")
    return "\n".join([*lines, "alpha = 2/3", "beta = 2"]) + CLASSES


def lotka_volterra(size: int) -> str:
    draw, species = random.Random(1), range(1, size + 1)
    lines = [
        f"x{i}' = x{i}*(r{i} - {' - '.join(f'a{i}{j}*x{j}' for j in species)})" for i in species
    ]
    lines += [f"r{i} = {draw.randint(8, 12)}/10" for i in species]
    lines += [
        f"a{i}{j} = {10 if i == j else draw.randint(1, 7)}/10" for i in species for j in species
    ]
    return "\n".join(lines)


def dense_quadratic(size: int) -> str:
    """Each growth rate has every term up to degree 2."""
    draw, names = random.Random(2), [f"x{i}" for i in range(1, size + 1)]
    terms = [*names, *(f"{x}*{y}" for i, x in enumerate(names) for y in names[i:])]
    return "\n".join(
        f"{x}' = {x}*(20 + {' + '.join(f'({draw.randint(-9, 3) or -1})*{term}' for term in terms)})"
        for x in names
    )


def models() -> dict[str, sy.Model]:
    li = sy.load("li2021")
    return {
        **{name: sy.load(EXAMPLES / f"{name}.model") for name in TEXTBOOK},
        "li, 8 parameters": li,
        "li, 7 parameters": li.substitute(d2="d1"),
        "masuda, 4 variables": sy.parse(masuda_rock_scissors_paper()),
        "masuda, 6 variables": sy.parse(masuda_may_leonard()),
        "lotka-volterra, 5 species": sy.parse(lotka_volterra(5)),
        "dense quadratic, 4 species": sy.parse(dense_quadratic(4)),
    }


SIR = "S + I -> 2 I; 3e-6*S*I\nI -> R; 0.1*I\nS = 99900\nI = 100\nR = 0"

# The circadian oscillator of Vilar, Kueh, Barkai and Leibler (2002).
VILAR = "\n".join(
    (
        "Da + A <-> Ba; Da*A, 50*Ba",
        "Dr + A <-> Br; Dr*A, 100*Br",
        "Da -> Da + Ma; 50*Da",
        "Ba -> Ba + Ma; 500*Ba",
        "Dr -> Dr + Mr; 0.01*Dr",
        "Br -> Br + Mr; 50*Br",
        "Ma -> Ma + A; 50*Ma",
        "Mr -> Mr + R; 5*Mr",
        "A + R -> C; 2*A*R",
        "C -> R; C",
        "Ma -> ; 10*Ma",
        "Mr -> ; 0.5*Mr",
        "A -> ; A",
        "R -> ; 0.2*R",
        *(f"{name} = {int(name[0] == 'D')}" for name in "Da Dr Ba Br Ma Mr A R C".split()),
    )
)


def ring(patches: int, each: int = 10) -> str:
    """Immigration, death and a step to the next patch: three events a patch, and a Poisson count in each."""
    return "\n".join(
        f"-> X{k}; {each}\nX{k} -> ; X{k}\nX{k} -> X{(k + 1) % patches}; X{k}\nX{k} = {each}"
        for k in range(patches)
    )
