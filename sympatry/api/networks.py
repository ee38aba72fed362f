"""The analyses of networks, which take a file's path wherever they take a matrix."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sympatry.files.loading import built_in, load
from sympatry.files.rates import read_rates
from sympatry.files.saving import MODELS
from sympatry.symbolic.language.values import Values
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.networks import balance as balancing
from sympatry.symbolic.networks import patches, tournaments


def _opened(given: Any, diagonal: bool = True) -> Any:
    return (
        read_rates(Path(os.path.expanduser(given)), diagonal=diagonal)
        if isinstance(given, str | os.PathLike)
        else given
    )


def names_a_model(given: Any) -> bool:
    return isinstance(given, str | os.PathLike) and (given in built_in() or Path(given).suffix.lower() in MODELS)


def balance(
    network: Any, *, tournament: Any = None, values: Values | None = None, tolerance: float | None = None
) -> balancing.Balance:
    opened = load(network) if names_a_model(network) else _opened(network)
    return balancing.balance(opened, tournament=_opened(tournament, False), values=values, tolerance=tolerance)


def tournament(matrix: Any) -> tournaments.Tournament:
    return tournaments.tournament(_opened(matrix, False))


def metapopulation(model: Model, migration: Any) -> Model:
    return patches.metapopulation(model, migration_in(migration))


def migration_in(given: Any) -> Any:
    if isinstance(given, Mapping) and not any(isinstance(key, tuple) for key in given):
        return {variable: _opened(rates) for variable, rates in given.items()}
    return _opened(given)


balance.__doc__ = balancing.balance.__doc__
tournament.__doc__ = tournaments.tournament.__doc__
metapopulation.__doc__ = patches.metapopulation.__doc__
