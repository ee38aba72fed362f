"""The built-in models, with the papers' parameters as their defaults."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import sympatry as sy

# What Li et al. add to the model of two ranked species, which is their Eq. 10; the values are those of Fig. 2(d).
_LI = "A = 2*(d1 - d2)/(c*D2)\nB = (D1 + 2*M)/D2"
_LI_VALUES = dict(
    N=1000,
    c=0.1,
    e=0.1,
    d1=6,
    d2=6,
    var1=47.312,
    var2=11.628,
    cov=-8.25,
    mu=0.03,
    x1="1/3",
    x2="1/3",
)
LI_PANELS = {
    "a": dict(var1=0, var2=12.11, cov=0, mu=0.032),
    "b": dict(var1=11.414, var2=11.628, cov=-0.064, mu=0.034),
    "c": dict(var1=48.148, var2=12.13, cov=-0.258, mu=0.038),
    "d": {},
}
# The layer of species 1 in each panel, and how it is matched with that of species 2, which is exponential.
LI_LAYERS = {
    "a": ("regular", "labels"),
    "b": ("exponential", "labels"),
    "c": ("scale-free", "labels"),
    "d": ("scale-free", "opposite"),
}

ZHANG_NETWORKS = ("lattice", "random", "exponential", "scale-free")

_CYCLE = """
rho1 + rho0 -> 2 rho1;  lambda*rho1*rho0
rho2 + rho1 -> 2 rho2;  mu*rho2*rho1
rho0 + rho2 -> 2 rho0;  rho0*rho2
size N
"""
_MAY_LEONARD = """
{0} + rho0 -> 2 {0};      {0}*rho0
{0} + {1} -> 2 {0};       (1 - alpha)*{0}*{1}
{0} + {1} -> {0} + rho0;  (alpha + beta - 2)*{0}*{1}
"""

BAUER_FITNESS = {"x": "f0 + (x/(x + y))^alpha - c", "y": "f0 + (x/(x + y))^alpha"}
BAUER_VALUES = {"f0": 1, "alpha": "1/4", "c": "1/5"}

RAO_GAME = [[0, 1, -1], [-1, 0, 1], [1, -1, 0]]
RAO_MIGRATION = {
    1: [[0, "1/2", "1/2"], ["1/4", 0, "3/4"], ["1/4", "3/4", 0]],
    2: [[0, 1, 1], [1, 0, 0], [1, 0, 0]],
}


def li() -> sy.Model:
    return sy.parse(f"{sy.ranked_species(2)}{_LI}").with_values(_LI_VALUES)


def cycle() -> sy.Model:
    start = dict(rho0=0.7, rho1=0.15, rho2=0.15)
    return sy.parse(f"{_CYCLE}\nassume rho0 + rho1 + rho2 = 1").with_values(
        {"lambda": 1, "mu": 1, "N": 5000, **start}
    )


def may_leonard() -> sy.Model:
    events = "".join(_MAY_LEONARD.format(f"rho{i}", f"rho{i % 3 + 1}") for i in (1, 2, 3))
    model = sy.parse(f"{events}size N\nassume rho0 + rho1 + rho2 + rho3 = 1")
    return model.with_values(alpha="2/3", beta=2, N=5000, rho0=0, rho1=0.25, rho2=0.25, rho3=0.5)


def two_degrees(model: sy.Model) -> sy.Model:
    """The defaults have a mean degree of 10, and lie in the stable window of Fig. 3."""
    return sy.mean_field(model, {"k1": "p", "k2": "1 - p"}).with_values(
        p=0.9, k1="100/19", k2="1000/19"
    )


def bauer(each: int = 6, printed: bool = False) -> sy.Model:
    """The weights of the printed Eq. 2 add up to the size of a group, which multiplies the rate of adjusting."""
    adjust = f"{each}*omega" if printed else "omega"
    return sy.well_mixed(BAUER_FITNESS, each, adjust=adjust, values={**BAUER_VALUES, "omega": 5})


def rao(example: int) -> sy.Model:
    local = sy.tournament(RAO_GAME).model.with_values(x1=0.5, x2=0.3, x3=0.2)
    return sy.metapopulation(local, RAO_MIGRATION[example])


class BuiltIn(NamedTuple):
    name: str
    about: str
    build: Callable[[], sy.Model]

    def model(self) -> sy.Model:
        return sy.parse(str(self.build()), name=self.name)


MODELS = {
    entry.name: entry
    for entry in (
        BuiltIn("li2021", "two ranked species on their own networks: Eq. 10, at Fig. 2(d)", li),
        BuiltIn(
            "masuda2006",
            "rock-scissors-paper, as events for a network or a well-mixed population",
            cycle,
        ),
        BuiltIn(
            "masuda2006-classes",
            "its mean field for two degrees: Eqs. 1 and 2",
            lambda: two_degrees(cycle()),
        ),
        BuiltIn(
            "masuda2006-may-leonard",
            "May and Leonard's competition with empty nodes, as events",
            may_leonard,
        ),
        BuiltIn(
            "masuda2006-may-leonard-classes",
            "its mean field for two degrees: Eq. 7",
            lambda: two_degrees(may_leonard()),
        ),
        BuiltIn("bauer2018", "delayed fitness in groups of 6, adjusting at the rate omega", bauer),
        BuiltIn(
            "bauer2018-printed",
            "the same with Eq. 2 as printed, adjusting at 6*omega",
            lambda: bauer(printed=True),
        ),
        BuiltIn("rao2021", "a tournament on three unequal patches: Example 1", lambda: rao(1)),
        BuiltIn(
            "rao2021-homogeneous", "the same on three equal patches: Example 2", lambda: rao(2)
        ),
    )
}
