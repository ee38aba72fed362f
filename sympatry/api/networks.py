"""The analyses of networks, which take a file or a data frame wherever they take a matrix."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sympatry.files.loading import built_in, load
from sympatry.files.rates import read_migration, read_tournament
from sympatry.files.saving import MODELS
from sympatry.files.tables.opening import is_table
from sympatry.symbolic.language.values import Values
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.networks import balance as balancing
from sympatry.symbolic.networks import patches, tournaments


def _opened(given: Any) -> Any:
    return read_migration(given) if is_table(given) else given


def _opened_game(given: Any) -> Any:
    return read_tournament(given) if is_table(given) else given


def names_a_model(given: Any) -> bool:
    return isinstance(given, str | os.PathLike) and (
        given in built_in() or Path(given).suffix.lower() in MODELS
    )


def balance(
    network: Any,
    *,
    tournament: Any = None,
    values: Values | None = None,
    tolerance: float | None = None,
) -> balancing.Balance:
    """Decide whether a network is in detailed balance, by Wegscheider's cycle conditions.

    Parameters
    ----------
    network
        A `Model` of reversible mass-action events, or its file or built-in name. Or the rates of
        migration, with the source as the row: a matrix, a networkx graph, a dict from pairs of
        patches to rates, a file or a data frame. Rates may be numbers, fractions or symbols.
    tournament
        A game that is played in each patch, as `tournament` takes it. The result then has the
        coexistence point and its stability.
    values
        Values for the symbols in the rates and in the game.
    tolerance
        How far the logarithm of a cycle's ratio may be from zero. By default the verdict is exact,
        but rates of migration with more than 11 digits count as measured, and get 1e-9.

    Returns
    -------
    Balance
        A condition for each independent cycle and, where there are values, the verdict and the
        stationary distribution.

    Examples
    --------
    >>> found = sy.balance([[0, "1/2", "1/2"], ["1/4", 0, "3/4"], ["1/4", "3/4", 0]])
    >>> found.detailed_balance
    True
    >>> found.stationary
    (1/5, 2/5, 2/5)

    References
    ----------
    Wegscheider (1901). For tournaments, Rao, Muyinda and De Baets (2021), Theorem 6.
    """
    opened = load(network) if names_a_model(network) else _opened(network)
    return balancing.balance(
        opened, tournament=_opened_game(tournament), values=values, tolerance=tolerance
    )


def tournament(matrix: Any) -> tournaments.Tournament:
    """Find who survives a zero-sum game between species.

    Parameters
    ----------
    matrix
        A skew-symmetric matrix, in numbers or in symbols, whose entry (i, j) is the rate at which
        species i replaces species j; or a file or a data frame that holds one, or that lists
        contests. Contests give each pair the rate (wins − losses)/contests. In symbols, an odd
        number of species may be at most 11.

    Returns
    -------
    Tournament
        The optimal strategy, the condition for all species to coexist, and the replicator
        equations.

    Examples
    --------
    >>> game = sy.tournament([[0, 3, -2], [-3, 0, 1], [2, -1, 0]])
    >>> game.strategy
    (1/6, 1/3, 1/2)
    >>> sy.tournament("examples/rock_scissors_paper.csv").survivors
    ('rock', 'scissors', 'paper')

    References
    ----------
    Kaplansky (1945, 1995), for completely mixed games; Tucker (1956), for the optimal strategy.
    """
    return tournaments.tournament(_opened_game(matrix))


def metapopulation(model: Model, migration: Any) -> Model:
    """Put a model in each of several patches, and join them by migration.

    Each patch starts at the model's initial values. But a total that the model conserves and fixes
    becomes a total over all the patches, and the initial values are shared out. Other assumptions
    on the state are dropped, because migration need not keep them. A parameter that a trigger sets
    in view of the state has a value in each patch.

    This writes every equation out, which suits a few patches. For thousands, see
    `integrate_patches` and `leading_eigenvalues`.

    Parameters
    ----------
    model
        The dynamics within one patch.
    migration
        The rates per individual, with the source as the row: a matrix, a networkx graph, a dict
        from pairs of patches to rates, or a file. A dict from variables to any of these lets each
        move in its own way, and those that it leaves out not at all.

    Returns
    -------
    Model
        A model with the variables `x_1`, `x_2`, … for each variable x, or with the patches' labels
        in place of the numbers.

    Examples
    --------
    >>> two = sy.metapopulation(sy.parse("x' = r*x"), [[0, "a"], ["b", 0]])
    >>> two.ode["x_1"]
    -a*x_1 + b*x_2 + r*x_1
    """
    return patches.metapopulation(model, migration_in(migration))


def migration_in(given: Any) -> Any:
    if isinstance(given, Mapping) and not any(isinstance(key, tuple) for key in given):
        return {variable: _opened(rates) for variable, rates in given.items()}
    return _opened(given)
