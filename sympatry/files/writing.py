"""Datasets as CSV and JSON."""

from __future__ import annotations

import csv
import json
import math
from collections.abc import Iterator
from itertools import product
from typing import IO, Any

import mpmath

from sympatry.symbolic.presentation.report import as_text


def columns(data: Any) -> dict[str, Iterator[Any]]:
    """The coordinates and then the variables, with one entry for each point. Those of fewer dimensions are left out."""
    dimensions = max((array.dims for array in data.data_vars.values()), key=len)
    data = data[[name for name, array in data.data_vars.items() if array.dims == dimensions]]
    axes = [data[name].values.tolist() for name in dimensions]
    found = {name: _column(axes, k) for k, name in enumerate(dimensions)}
    digits = data.attrs.get("digits", 17)
    return found | {name: _entries(array.values, digits) for name, array in data.data_vars.items()}


def _column(axes: list[list[Any]], position: int) -> Iterator[Any]:
    return (float(f"{x:.15g}") if isinstance(x := point[position], float) else x for point in product(*axes))


def _entries(array: Any, digits: int) -> Iterator[Any]:
    for value in array.flat:
        yield (
            mpmath.nstr(value, digits) if array.dtype == object else int(value) if array.dtype == bool else value.item()
        )


def write_csv(data: Any, stream: IO[str]) -> None:
    found, writer = columns(data), csv.writer(stream, lineterminator="\n")
    found |= {name: map(as_text, found[name]) for name in data.dims if name in found and data[name].dtype.kind in "UO"}
    writer.writerow(map(as_text, found))
    writer.writerows(zip(*found.values(), strict=True))


def record(data: Any) -> dict[str, Any]:
    """How the dataset was made."""
    attributes = {name: value.item() if hasattr(value, "item") else value for name, value in data.attrs.items()}
    return attributes | {"values": json.loads(attributes.get("values", "{}"))}


def write_json(data: Any, stream: IO[str]) -> None:
    lists = {
        name: [None if isinstance(x, float) and not math.isfinite(x) else x for x in entries]
        for name, entries in columns(data).items()
    }
    json.dump({"columns": lists, **record(data)}, stream)
    stream.write("\n")
