"""The mean field of ranked species that colonise patches along their own networks (Li et al. 2021, Eq. 10)."""

from __future__ import annotations

import sympy as sp

from sympatry.symbolic.language.values import whole_number
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.models.parts import Event

_MOST_SPECIES = 50


def ranked_species(species: int, *, alike: bool = True) -> Model:
    """Derive the mean field of ranked species that colonise patches along their own networks.

    It is that of `compete`, to second order in the chance c of colonising along a link. Layer 1 has
    the mean degree `d1` and the degree variance `var1`, and so on. For a pair of layers, `cov` is
    the covariance of their degrees and `mu` the mean number of links that they share; past two
    species these are `cov1_2`, `mu1_2` and so on.

    Parameters
    ----------
    species
        The number of species, at most 50.
    alike
        Whether all have the same chances `c` and `e`. Otherwise they are `c1`, `e1` and so on.

    Returns
    -------
    Model
        Events for the shares `x1`, `x2`, … of `N` patches, in symbols and without values.

    Examples
    --------
    >>> model = sy.ranked_species(2)
    >>> model.variables
    (x1, x2)
    >>> model.parameters
    (N, c, cov, d1, d2, e, mu, var1, var2)

    References
    ----------
    Li et al. (2021), Eq. 10.
    """
    species = whole_number(species, "the number of species", 1, _MOST_SPECIES)
    ranks = range(1, species + 1)
    x, d, var, spread = ({s: sp.Symbol(f"{name}{s}") for s in ranks} for name in ("x", "d", "var", "D"))
    c, e = ({s: sp.Symbol(name if alike else f"{name}{s}") for s in ranks} for name in "ce")
    pairs = {(j, s): f"{j}_{s}" * (species > 2) for s in ranks for j in range(1, s)}
    cov, mu, overlap = ({pair: sp.Symbol(name + mark) for pair, mark in pairs.items()} for name in ("cov", "mu", "M"))
    empty, k = sp.Symbol("x0"), {s: sp.Dummy() for s in ranks}
    # The neighbours k that hold a species are binomial, and no neighbour holds two species.
    means = {k[s]: d[s] * x[s] for s in ranks}
    products = {k[s] ** 2: d[s] * x[s] - spread[s] * x[s] ** 2 for s in ranks}
    products |= {k[j] * k[s]: overlap[j, s] * x[j] * x[s] for j, s in pairs}
    events = []
    for s in ranks:
        chance = sp.Poly(_colonisation([(c[j], k[j]) for j in range(1, s + 1)]), *(k[j] for j in range(1, s + 1)))
        terms = (factor * {**means, **products}[power.as_expr()] for power, factor in _terms(chance))
        events += [Event({}, {x[s]: 1}, empty * sp.expand(sp.Add(*terms))), Event({x[s]: 1}, {}, e[s] * x[s])]
    total = sp.Add(*x.values())
    return Model(
        events,
        definitions={
            empty: 1 - total,
            **{spread[s]: d[s] * (1 - d[s]) - var[s] for s in ranks},
            **{overlap[j, s]: cov[j, s] + d[j] * d[s] - mu[j, s] for j, s in pairs},
        },
        assumptions=[
            *(p < 1 for p in (*c.values(), *e.values())),
            *(p > 1 for p in d.values()),
            *(p >= 0 for p in (*var.values(), *mu.values())),
            *(p > 0 for p in overlap.values()),
            total <= 1,
        ],
        real=cov.values(),
        parameters=[p for group in (c, e, d, var, cov, mu, {0: sp.Symbol("N")}) for p in group.values()],
        size=sp.Symbol("N"),
        name=f"{species} ranked species",
    )


def _colonisation(senders: list[tuple[sp.Symbol, sp.Symbol]]) -> sp.Expr:
    """The chance that the last species takes an empty patch, to second order in c: each above it must miss."""
    order = sp.Dummy()
    *above, own = ((1 - order * c) ** k for c, k in senders)
    chance = sp.Mul(*above) * (1 - own)
    return sp.Add(*(chance.diff(order, n).subs(order, 0) / sp.factorial(n) for n in (1, 2)))


def _terms(polynomial: sp.Poly) -> list[tuple[sp.Monomial, sp.Expr]]:
    return [(sp.Monomial(powers, polynomial.gens), factor) for powers, factor in polynomial.terms()]
