"""The layout, the JSON and the CSV of a competition between ranked species."""

from __future__ import annotations

import json
from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
import sympy as sp

from sympatry.numeric.render import landscape
from sympatry.stochastic.results import Competition
from sympatry.symbolic.presentation import document as doc
from sympatry.symbolic.presentation.document import GAP, Cell, Document, Grid, Number, number


def document(found: Competition) -> Document:
    header, *rows = records(found)
    varied = header.index("species")
    titles = [
        *header[:varied],
        "Species",
        "Simulated",
        "SD",
        "Survives in",
        *(f"By {name}" for name in found.predictions),
    ]
    shown: list[list[Cell]] = [
        [
            *([[number(value)]] for value in row[:varied]),
            [[sp.Symbol(row[varied])]],
            *([[_fixed(value)]] for value in row[varied + 1 : varied + 3]),
            [[f"{row[varied + 3]:.0%}"]],
            *([[_fixed(value)]] for value in row[varied + 4 :]),
        ]
        for row in rows
    ]
    numbers: list[list[Cell]] = [
        [
            [[sp.Symbol(x)]],
            *(
                [[_fixed(p.invasion[s]), " (", _fixed(p.alone[s]), ")"]]
                for p in found.predictions.values()
            ),
        ]
        for s, x in enumerate(found.species)
    ]
    invasion = [
        Grid([["Invasion (alone)"], *([f"By {name}"] for name in found.predictions)], numbers)
    ]
    given = found.runs.attrs
    runs = f"{given['runs']:,} of {found.runs['time'].values[-1]:,} {given['order']} steps"
    runs += f", averaged over the last {given['window']:,}"
    runs += (
        ", with displacement" * given["displacement"]
        + ", each on a fresh landscape" * given["fresh"]
    )
    runs += ", packed" * given.get("packed", 0)
    return [
        *landscape.document(found.landscape),
        GAP,
        Grid([[title] for title in titles], shown),
        *(invasion if found.predictions else []),
        *doc.notes(
            ("runs", [[f"{runs}; seed {given['seed']}"]]),
            ("advice", [[found.advice]] if found.advice else []),
            ("note", [[note] for note in found.notes]),
        ),
    ]


def _fixed(value: float | None) -> Number | str:
    return "" if value is None else Number(f"{value:.3f}" if value else "0")


def data(found: Competition) -> dict[str, Any]:
    runs = found.runs
    simulation = {"mean": found.mean, "sd": found.sd, "surviving": found.surviving}
    simulation |= {"fluctuation": found._per_run("fluctuation").mean(axis=-2)}
    simulation |= {"richness": runs["richness"].isel(time=-1).mean("run").values}
    return {
        **landscape.data(found.landscape),
        "species": list(found.species),
        "predictions": {
            name: {key: np.asarray(value).tolist() for key, value in vars(prediction).items()}
            for name, prediction in found.predictions.items()
        },
        "simulation": {
            key: np.where(np.isnan(array), np.array(None), array).tolist()
            for key, array in simulation.items()
        },
        "grid": _grid(found),
        "trusted": found.trusted,
        "advice": found.advice,
        "notes": list(found.notes),
        **{key: runs.attrs[key] for key in ("order", "window", "runs", "seed", "sympatry")},
        "packed": bool(runs.attrs.get("packed")),
        "steps": int(runs["time"][-1]),
        "values": json.loads(runs.attrs["values"]),
    }


def records(found: Competition) -> Iterator[list[Any]]:
    grid, count = _grid(found), len(found.species)
    yield [*grid, "species", "mean", "sd", "surviving", *found.predictions]
    columns = (
        array.reshape(-1, count).tolist() for array in (found.mean, found.sd, found.surviving)
    )
    for point, mean, sd, surviving in zip(product(*grid.values()), *columns, strict=True):
        for s, name in enumerate(found.species):
            predicted = (
                prediction.occupancy[s].item() for prediction in found.predictions.values()
            )
            yield [
                *point,
                name,
                mean[s],
                None if np.isnan(sd[s]) else sd[s],
                surviving[s],
                *predicted,
            ]


def _grid(found: Competition) -> dict[str, list[float]]:
    return {name: found.runs[name].values.tolist() for name in found.runs["richness"].dims[:-2]}
