"""The mean field of ranked species that colonise along their own networks (Li et al. 2021)."""

from __future__ import annotations

import sympy as sp

from sympatry.symbolic.language.values import whole_number
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.models.parts import Event

# Each pair of species has two parameters, so there are about 2500 at this size.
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

    def numbered(name: str) -> dict[int, sp.Symbol]:
        return {s: sp.Symbol(f"{name}{s}") for s in ranks}

    def for_pairs(name: str) -> dict[tuple[int, int], sp.Symbol]:
        symbols = {}
        for s in ranks:
            for j in range(1, s):
                symbols[j, s] = sp.Symbol(f"{name}{j}_{s}" if species > 2 else name)
        return symbols

    x = numbered("x")
    c = dict.fromkeys(ranks, sp.Symbol("c")) if alike else numbered("c")
    e = dict.fromkeys(ranks, sp.Symbol("e")) if alike else numbered("e")
    d = numbered("d")
    var = numbered("var")
    cov = for_pairs("cov")
    mu = for_pairs("mu")
    patches = sp.Symbol("N")

    # D is minus the mean number of ordered pairs of a patch's neighbours in one layer. M is the
    # mean number of pairs of different neighbours, one from each of two layers.
    empty = sp.Symbol("x0")
    D = numbered("D")
    M = for_pairs("M")
    occupied = sp.Add(*x.values())
    definitions = {empty: 1 - occupied}
    for s in ranks:
        definitions[D[s]] = d[s] * (1 - d[s]) - var[s]
    for j, s in M:
        definitions[M[j, s]] = cov[j, s] + d[j] * d[s] - mu[j, s]

    # The moments of the number k of a patch's neighbours that hold each species. Given the degree,
    # k is binomial, and no neighbour holds two species.
    k = {s: sp.Dummy() for s in ranks}
    moments = {}
    for s in ranks:
        moments[k[s]] = d[s] * x[s]
        moments[k[s] ** 2] = d[s] * x[s] - D[s] * x[s] ** 2
    for j, s in M:
        moments[k[j] * k[s]] = M[j, s] * x[j] * x[s]

    events = []
    for s in ranks:
        chances = [c[j] for j in range(1, s + 1)]
        neighbours = [k[j] for j in range(1, s + 1)]
        colonisation = _mean(_colonisation(chances, neighbours), moments)
        events.append(Event({}, {x[s]: 1}, empty * colonisation))
        events.append(Event({x[s]: 1}, {}, e[s] * x[s]))

    assumptions = [chance < 1 for chance in (*c.values(), *e.values())]
    assumptions += [degree > 1 for degree in d.values()]
    assumptions += [p >= 0 for p in (*var.values(), *mu.values())]
    assumptions += [pairs > 0 for pairs in M.values()]
    assumptions.append(occupied <= 1)

    parameters: list[sp.Symbol] = []
    for group in (c, e, d, var, cov, mu):
        parameters += group.values()
    return Model(
        events,
        definitions=definitions,
        assumptions=assumptions,
        real=cov.values(),
        parameters=[*parameters, patches],
        size=patches,
        name=f"{species} ranked species",
    )


def _colonisation(chances: list[sp.Symbol], neighbours: list[sp.Symbol]) -> sp.Poly:
    """The chance that the last species takes an empty patch, as a polynomial in the neighbours.

    Each species above it must miss the patch, and it must not. This is expanded to second order in
    the `chances`, by scaling them all with one factor.
    """
    scale = sp.Dummy()
    misses = [(1 - scale * c) ** k for c, k in zip(chances, neighbours, strict=True)]
    chance = sp.Mul(*misses[:-1]) * (1 - misses[-1])
    taylor_terms = [chance.diff(scale, n).subs(scale, 0) / sp.factorial(n) for n in (1, 2)]
    return sp.Poly(sp.Add(*taylor_terms), *neighbours)


def _mean(polynomial: sp.Poly, moments: dict[sp.Expr, sp.Expr]) -> sp.Expr:
    """The expectation of a polynomial, given that of each of its monomials."""
    terms = []
    for exponents, coefficient in polynomial.terms():
        monomial = sp.Monomial(exponents, polynomial.gens).as_expr()
        terms.append(coefficient * moments[monomial])
    return sp.expand(sp.Add(*terms))
