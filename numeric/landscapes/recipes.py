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


def is_recipe(text: str) -> bool:
    return text in KINDS or re.fullmatch(r"[\w -]{2,}:[^\\]*=.*", text) is not None


@dataclass(frozen=True)
class Recipe:
    kind: str
    settings: Mapping[str, float]

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise self._error(f"there is no recipe '{self.kind}'", suggest(self.kind, KINDS))
        if self.settings.keys() - {"seed"} not in [{"n", *names} for names in KINDS[self.kind]]:
            forms = (",".join(f"{name}=…" for name in ("n", *names)) for names in KINDS[self.kind])
            raise self._error("its settings do not fit", f"Write {' or '.join(f'{self.kind}:{f}' for f in forms)}.")
        get, n = self.settings.get, self.settings["n"]
        degrees = (
            self._two_degrees() if self.kind == "two-point" else [get("k", n - 1 if self.kind == "complete" else 4)]
        )
        k = get("k", max(degrees))
        side = math.isqrt(int(max(n, 0)))
        for holds, remedy in (
            (n == int(n) and n >= 2, "Give a whole number of patches n, at least 2."),
            (get("seed", 0) == int(get("seed", 0)) >= 0, "Give a whole number as the seed."),
            (0 <= get("p", 0) <= 1 and get("sd", 0) >= 0, "Keep p from 0 to 1, and sd from being negative."),
            (self.kind != "lattice" or side * side == n >= 9, f"Make n a square, such as {max(side, 3) ** 2}."),
            (min(degrees) > 0 and max(degrees) <= n - 1, "Keep each degree above 0 and below n."),
            (n * max(k, 1) <= 2 * MAX_LINKS, f"Keep it within {MAX_LINKS:,} links."),
            (self.kind != "lattice" or k in (4, 6, 8), "A lattice has k = 4, 6 or 8."),
            (self.kind != "regular" or (k == int(k) and n * k % 2 == 0), "Make k whole, and n*k even."),
            (self.kind not in ("exponential", "scale-free") or k >= 2, "A network that grows needs k of at least 2."),
        ):
            if not holds:
                raise self._error("no such graph can be made", remedy)

    def __str__(self) -> str:
        return f"{self.kind}:{','.join(f'{name}={value:.15g}' for name, value in self.settings.items())}"

    def varied(self, settings: Mapping[str, float]) -> Recipe:
        return Recipe(self.kind, {name: settings.get(name, value) for name, value in self.settings.items()})

    def layer(self, name: str, chance: Generator, shuffled: bool) -> Layer:
        """Two networks that grew have their hubs at the same patches, unless they are `shuffled`."""
        chance = np.random.default_rng(int(self.settings["seed"])) if "seed" in self.settings else chance
        patches, ends = int(self.settings["n"]), self._ends(chance)
        ends = (chance.permutation(patches)[ends] if shuffled else ends).astype(np.int32)
        return Layer(name, matrix_of(ends.ravel(), ends[:, ::-1].ravel(), np.ones(ends.size), patches), False)

    def _ends(self, chance: Generator) -> Any:
        from sympatry.numeric.landscapes import graphs

        n, k = int(self.settings["n"]), self.settings.get("k", 4)
        match self.kind:
            case "lattice":
                return graphs.lattice(math.isqrt(n), int(k))
            case "complete":
                return graphs.complete(n)
            case "random":
                return graphs.random(n, round(n * k / 2), chance)
            case "exponential" | "scale-free":
                return graphs.grown(n, round(n * k / 2), self.kind == "scale-free", chance)
            case "two-point":
                low, high = self._two_degrees()
                exact = np.where(np.arange(n) < round(n * self.settings["p"]), low, high)
                return graphs.configured(np.diff(np.rint(np.cumsum(exact)), prepend=0).astype(np.int64), chance)
        degrees = np.rint(chance.normal(k, self.settings.get("sd", 0), n))
        return graphs.configured(np.clip(degrees, 1, n - 1).astype(np.int64), chance)

    def _two_degrees(self) -> list[float]:
        """A share p of the patches has the first. `ratio` is the first over the second, and k their mean."""
        given = self.settings
        if "k1" in given:
            return [given["k1"], given["k2"]]
        second = given["k"] / (given["p"] * given["ratio"] + 1 - given["p"] or -1)
        return [given["ratio"] * second, second]

    def _error(self, cause: str, remedy: str) -> SympatryError:
        return SympatryError(cause, remedy, Place(str(self)))


def recipe(text: str) -> Recipe:
    kind, _, rest = text.partition(":")
    pairs = [[part.strip() for part in setting.split("=")] for setting in rest.split(",") if setting.strip()]
    if any(len(pair) != 2 for pair in pairs) or len({pair[0] for pair in pairs}) < len(pairs):
        raise SympatryError("this recipe cannot be read", "Write it as scale-free:n=1000,k=6.", Place(text))
    settings = {name.lower(): inputs.number(value, f"{name} in {text}") for name, value in pairs}
    return Recipe(re.sub("[_ ]", "-", kind.strip().lower()), settings)
