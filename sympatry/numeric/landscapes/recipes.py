"""Recipes for random layers, such as scale-free:n=1000,k=6."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from sympatry.numeric import inputs
from sympatry.numeric.landscapes.landscape import Layer, matrix_of
from sympatry.symbolic.errors import Place, SympatryError, suggest

MAX_LINKS = 10**8

# For each kind, the sets of settings that it takes beside n.
KINDS = {
    "lattice": ((), ("k",)),
    "regular": (("k",),),
    "random": (("k",),),
    "exponential": (("k",),),
    "scale-free": (("k",),),
    "two-point": (("k1", "k2", "p"), ("k", "ratio", "p")),
    "gaussian": (("k", "sd"),),
    "complete": ((),),
}

_LATTICE_DEGREES = (4, 6, 8)
_DEFAULT_DEGREE = 4
_LEAST_SIDE = 3  # on a smaller torus, a patch would have one neighbour twice


def is_recipe(text: str) -> bool:
    """Whether the text is meant as one, even if mistyped. A path such as C:\\a=b is not."""
    return text in KINDS or re.fullmatch(r"[\w -]{2,}:[^\\]*=.*", text) is not None


@dataclass(frozen=True)
class Recipe:
    """A kind of graph and its settings, which are checked when it is made."""

    kind: str
    settings: Mapping[str, float]

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise self._error(f"there is no recipe '{self.kind}'", suggest(self.kind, KINDS))
        forms = [("n", *names) for names in KINDS[self.kind]]
        if self.settings.keys() - {"seed"} not in map(set, forms):
            written = [f"{self.kind}:" + ",".join(f"{name}=…" for name in form) for form in forms]
            raise self._error("its settings do not fit", f"Write {' or '.join(written)}.")
        if remedy := self._remedy():
            raise self._error("no such graph can be made", remedy)

    def _remedy(self) -> str | None:
        """What to change, if no graph has these settings."""
        n = self.settings["n"]
        seed = self.settings.get("seed", 0)
        if n != int(n) or n < 2:
            return "Give a whole number of patches n, at least 2."
        if seed != int(seed) or seed < 0:
            return "Give a whole number as the seed."
        if not 0 <= self.settings.get("p", 0) <= 1 or self.settings.get("sd", 0) < 0:
            return "Keep p from 0 to 1, and sd from being negative."
        side = max(math.isqrt(int(n)), _LEAST_SIDE)
        if self.kind == "lattice" and side**2 != n:
            return f"Make n a square, such as {side**2}."

        degrees = self._degrees()
        k = self.settings.get("k", max(degrees))
        if not (min(degrees) > 0 and max(degrees) <= n - 1):
            return "Keep each degree above 0 and below n."
        if n * max(k, 1) > 2 * MAX_LINKS:
            return f"Keep it within {MAX_LINKS:,} links."
        if self.kind == "lattice" and k not in _LATTICE_DEGREES:
            return "A lattice has k = 4, 6 or 8."
        if self.kind == "regular" and (k != int(k) or n * k % 2):
            return "Make k whole, and n*k even."
        if self.kind in ("exponential", "scale-free") and k < 2:
            return "A network that grows needs k of at least 2."
        return None

    def __str__(self) -> str:
        settings = ",".join(f"{name}={value:.15g}" for name, value in self.settings.items())
        return f"{self.kind}:{settings}"

    def varied(self, settings: Mapping[str, float]) -> Recipe:
        """With new values for those of `settings` that it has."""
        changed = {name: settings.get(name, value) for name, value in self.settings.items()}
        return Recipe(self.kind, changed)

    def layer(self, name: str, chance: Generator, shuffled: bool) -> Layer:
        """Two networks that grew have their hubs at the same patches, unless `shuffled`."""
        if "seed" in self.settings:
            chance = np.random.default_rng(int(self.settings["seed"]))
        patches = int(self.settings["n"])
        ends = self._ends(chance)
        if shuffled:
            ends = chance.permutation(patches)[ends]
        ends = ends.astype(np.int32)
        # Each link goes both ways.
        matrix = matrix_of(ends.ravel(), ends[:, ::-1].ravel(), np.ones(ends.size), patches)
        return Layer(name, matrix, directed=False)

    def _ends(self, chance: Generator) -> Any:
        from sympatry.numeric.landscapes import graphs  # which loads numba

        n = int(self.settings["n"])
        k = self.settings.get("k", _DEFAULT_DEGREE)
        links = round(n * k / 2)
        match self.kind:
            case "lattice":
                return graphs.lattice(math.isqrt(n), int(k))
            case "complete":
                return graphs.complete(n)
            case "random":
                return graphs.random(n, links, chance)
            case "exponential" | "scale-free":
                return graphs.grown(n, links, self.kind == "scale-free", chance)
            case "two-point":
                first, second = self._degrees()
                exact = np.where(np.arange(n) < round(n * self.settings["p"]), first, second)
                # Rounding the running sum keeps the mean where a degree is not whole.
                degrees = np.diff(np.rint(np.cumsum(exact)), prepend=0)
            case _:  # a regular graph is a gaussian one with no spread
                drawn = chance.normal(k, self.settings.get("sd", 0), n)
                degrees = np.clip(np.rint(drawn), 1, n - 1)
        return graphs.configured(degrees.astype(np.int64), chance)

    def _degrees(self) -> list[float]:
        """The mean degree, or the two of a two-point graph, of which a share p has the first."""
        given = self.settings
        if self.kind == "complete":
            return [given["n"] - 1]
        if self.kind != "two-point":
            return [given.get("k", _DEFAULT_DEGREE)]
        if "k1" in given:
            return [given["k1"], given["k2"]]
        # `ratio` is the first over the second, and k is their mean.
        mean_over_second = given["p"] * given["ratio"] + 1 - given["p"]
        if not mean_over_second:
            return [0, 0]  # no degrees have that mean
        second = given["k"] / mean_over_second
        return [given["ratio"] * second, second]

    def _error(self, cause: str, remedy: str) -> SympatryError:
        return SympatryError(cause, remedy, Place(str(self)))


def recipe(text: str) -> Recipe:
    """Read one from its text, kind:name=value,name=value."""
    kind, _, rest = text.partition(":")
    written: dict[str, str] = {}
    for setting in filter(str.strip, rest.split(",")):
        name, *values = map(str.strip, setting.split("="))
        if len(values) != 1 or name in written:
            remedy = "Write it as scale-free:n=1000,k=6."
            raise SympatryError("this recipe cannot be read", remedy, Place(text))
        written[name] = values[0]
    settings = {}
    for name, value in written.items():
        settings[name.lower()] = inputs.number(value, f"{name} in {text}")
    return Recipe(re.sub("[_ ]", "-", kind.strip().lower()), settings)
