"""The analyses on landscapes, which take a file's path wherever they take a graph or a matrix."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from sympatry.api.landscapes import layers_in
from sympatry.api.networks import migration_in
from sympatry.numeric.patches import courses, spectrum
from sympatry.stochastic import competition, nodes
from sympatry.stochastic import individuals as hopping

P = ParamSpec("P")
R = TypeVar("R")


def _opening(function: Callable[P, R], name: str, opened: Callable[[Any], Any]) -> Callable[P, R]:
    signature = inspect.signature(function)

    @wraps(function)
    def call(*arguments: P.args, **options: P.kwargs) -> R:
        bound = signature.bind(*arguments, **options)
        bound.arguments[name] = opened(bound.arguments[name])
        return function(*bound.args, **bound.kwargs)

    call.__module__ = __name__  # so that it pickles
    return call


compete = _opening(competition.compete, "layers", layers_in)
network = _opening(nodes.network, "graph", layers_in)
individuals = _opening(hopping.individuals, "graph", layers_in)
integrate_patches = _opening(courses.integrate_patches, "migration", migration_in)
leading_eigenvalues = _opening(spectrum.leading_eigenvalues, "migration", migration_in)
