"""The layout, the JSON and the CSV of a solution of the master equation."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from sympatry.stochastic.render.matrices import covariance_grid
from sympatry.stochastic.results import NO_EXTINCTION, Distribution
from sympatry.symbolic.presentation import document as doc
from sympatry.symbolic.presentation.document import GAP, Document, Grid, Line, Note, number, texts


def document(found: Distribution) -> Document:
    if has_formed := not np.isnan(found.probabilities[0]):
        title = f"The {found.kind} distribution, over {len(found.states):,} states"
        blocks: list[Grid | Note] = [
            Note("", [[title]]),
            GAP,
            covariance_grid(found.variables, *_moments(found)),
        ]
    else:
        blocks = [Note("", [["The end comes before a quasi-stationary distribution forms."]]), GAP]
    times: list[Line] = []
    if found.extinction_time is not None and found.lifetime is not None:
        event = "an end" if NO_EXTINCTION in found.outcomes else "extinction"
        times = [[_time(found.extinction_time), f" to {event} from the initial state"]]
        times += [[_time(found.lifetime), " from this distribution"]] * has_formed
    limits = doc.joined(([x, " = ", number(limit)] for x, limit in found.limits.items()), ", ")
    cut: list[Line] = [
        [number(found.truncation, 2), " of the probability is at the limits ", *limits]
    ]
    if found.time_error:
        about: Line = [number(found.time_error, 2), " is the estimated relative error of the times"]
        cut.append(about if found.time_error < 0.1 else ["the times may be far off"])
    chances = [
        [number(chance), f" for {_outcome(name)}"] for name, chance in found.outcomes.items()
    ]
    return [
        *blocks,
        *doc.notes(
            ("mean time", times),
            ("chance", chances if len(chances) > 1 or len(found.variables) > 1 else []),
            (
                "truncation",
                cut if limits else [["none: every state that can be reached is included"]],
            ),
            ("with", [doc.values_line(found.values)]),
        ),
    ]


def _moments(found: Distribution) -> tuple[Any, Any]:
    """Without what iteration leaves of a zero."""
    floor = 1e-9 * found._units * (found.kind == "quasi-stationary")
    mean, covariance = found.mean, found.covariance
    return mean * (np.abs(mean) > floor), covariance * (
        np.abs(covariance) > np.outer(floor, found._units)
    )


def _outcome(name: str) -> str:
    return name if name == NO_EXTINCTION else f"the loss of {name}"


def _time(time: float) -> Any:
    return number(time) if math.isfinite(time) else "more than 1e260 events"


def data(found: Distribution) -> dict[str, Any]:
    names, has_formed = [x.name for x in found.variables], not np.isnan(found.probabilities[0])
    marginals = {name: found.marginal(name) for name in names} if has_formed else {}
    return {
        "variables": names,
        "kind": found.kind,
        "states": len(found.states),
        "mean": dict(zip(names, found.mean.tolist(), strict=True)) if has_formed else None,
        "covariance": found.covariance.tolist() if has_formed else None,
        "marginals": {
            name: {"values": array[name].values.tolist(), "probabilities": array.values.tolist()}
            for name, array in marginals.items()
        },
        "extinction_time": _finite(found.extinction_time),
        "lifetime": _finite(found.lifetime),
        "outcomes": dict(found.outcomes),
        "truncation": found.truncation,
        "time_error": found.time_error,
        "limits": {x.name: limit for x, limit in found.limits.items()},
        "values": texts(found.values),
    }


def _finite(time: float | None) -> float | None:
    return time if time is not None and math.isfinite(time) else None


def records(found: Distribution) -> Iterator[list[Any]]:
    yield [*(x.name for x in found.variables), "probability"]
    for state, probability in zip(found.states.tolist(), found.probabilities.tolist(), strict=True):
        yield [*(f"{value:.15g}" for value in state), probability]
