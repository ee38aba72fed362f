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

# A coordinate has no more digits than this, so that a time of 0.3 is not 0.30000000000000004.
_COORDINATE_DIGITS = 15


def columns(data: Any) -> dict[str, Iterator[Any]]:
    """The coordinates and then the variables, with one entry for each point.

    Variables of fewer dimensions than the others are left out, but a prediction stands beside each run.
    """
    dimensions = max((array.dims for array in data.data_vars.values()), key=len)
    if "run" in dimensions and "time" in dimensions:
        predicted = [name for name in data.data_vars if name.endswith("-links")]
        data = data.assign({name: data[name].expand_dims(run=data["run"]) for name in predicted})
    data = data[[name for name, array in data.data_vars.items() if array.dims == dimensions]]
    axes = [data[name].values.tolist() for name in dimensions]
    found = {name: _column(axes, k) for k, name in enumerate(dimensions)}
    digits = data.attrs.get("digits", 17)
    return found | {name: _entries(array.values, digits) for name, array in data.data_vars.items()}


def _column(axes: list[list[Any]], position: int) -> Iterator[Any]:
    for point in product(*axes):
        x = point[position]
        yield float(f"{x:.{_COORDINATE_DIGITS}g}") if isinstance(x, float) else x


def _entries(array: Any, digits: int) -> Iterator[Any]:
    if array.dtype == object:  # numbers of more precision than a float's
        return (mpmath.nstr(value, digits) for value in array.flat)
    if array.dtype == bool:
        return map(int, array.flat)
    return (value.item() for value in array.flat)


def write_csv(data: Any, stream: IO[str]) -> None:
    found = columns(data)
    for name in data.dims:
        if name in found and data[name].dtype.kind in "UO":  # labels
            found[name] = map(as_text, found[name])
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(map(as_text, found))
    writer.writerows(zip(*found.values(), strict=True))


def record(data: Any) -> dict[str, Any]:
    """How the dataset was made."""
    attributes = {}
    for name, value in data.attrs.items():
        attributes[name] = value.item() if hasattr(value, "item") else value
        if isinstance(value, float) and not math.isfinite(value):  # which JSON does not have
            attributes[name] = None
    return attributes | {"values": json.loads(attributes.get("values", "{}"))}


def write_json(data: Any, stream: IO[str]) -> None:
    lists = {}
    for name, column in columns(data).items():
        # JSON has neither NaN nor infinity.
        lists[name] = [None if isinstance(x, float) and not math.isfinite(x) else x for x in column]
    json.dump({"columns": lists, **record(data)}, stream)
    stream.write("\n")
