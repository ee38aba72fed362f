"""Arrays as a dataset."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import xarray as xr


def labelled(
    data: Mapping[str, tuple[tuple[str, ...], Any]],  # the dimensions and the array of each
    axes: Mapping[str, Any],
    attributes: Mapping[str, Any],
) -> xr.Dataset:
    """To check an array, xarray imports Dask if there is one, which takes longer than a small job.

    Arrays of plain numbers need no check, so they go in by the fast path.
    """
    import xarray as xr

    def variable(dimensions: tuple[str, ...], array: Any) -> xr.Variable:
        is_plain = getattr(array, "dtype", None) in (bool, int, float) and array.ndim > 0
        return xr.Variable(dimensions, array, fastpath=is_plain)

    variables = {name: variable(*entry) for name, entry in data.items()}
    coordinates = {}
    for name, values in axes.items():
        coordinates[name] = values if isinstance(values, tuple) else variable((name,), values)
    return xr.Dataset(variables, coordinates, attributes)
