"""A data frame as the rows that its file would have. Libraries are known by their methods alone."""

from __future__ import annotations

import numbers
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy as sp

from sympatry.files.tables.cells import as_label, is_missing
from sympatry.files.tables.phrases import is_statistic, is_summary
from sympatry.files.tables.table import Row, Table
from sympatry.files.tables.text import tidy

_LARGEST_WHOLE = 1e15  # a float beyond this need not be the integer that it looks like
_LARGE = 100  # patches, whose matrix takes a noticeable time as text


def is_frame(given: Any) -> bool:
    """Whether it has labels to be matched by. A series counts, since `stack` gives links as one."""
    if hasattr(type(given), "to_pandas") and not isinstance(given, Mapping):
        # An array of xarray's has labels only if it has coordinates.
        return not hasattr(given, "dims") or (given.ndim <= 2 and bool(given.indexes))
    return hasattr(given, "loc") and (hasattr(given, "columns") or hasattr(given, "to_frame"))


def _as_pandas(given: Any, table: Table) -> Any:
    try:
        frame = given.to_pandas() if hasattr(type(given), "to_pandas") else given
    except ImportError as error:
        raise table.error(f"it cannot be read: {error}", "Save it as CSV, and give that.") from None
    return frame if hasattr(frame, "columns") else frame.to_frame(frame.name or "value")


def large_matrix(given: Any, table: Table) -> tuple[list[str], Any, str] | None:
    """The labels, entries and corner of a large square of numbers that has nothing to tidy.

    Its rows are put in the order of its columns. Only the labels need be read as text, which is
    some thirty times faster. None for any other frame.
    """
    frame = _as_pandas(given, table)
    rows, columns = frame.shape
    if rows != columns or rows < _LARGE or frame.index.nlevels + frame.columns.nlevels > 2:
        return None
    top, side = (
        [as_label(x) for x in _texts(axis, table)] for axis in (frame.columns, frame.index)
    )
    if len(set(top)) < columns or set(top) != set(side):
        return None
    if any(is_missing(x) or is_summary(x) or is_statistic(x) for x in top):
        return None
    values = frame.to_numpy()
    if values.dtype.kind not in "fiub" or not (np.isfinite(values) & (values >= 0)).all():
        return None
    position = {label: k for k, label in enumerate(side)}
    corner = _corner(frame, 1)[0]
    return top, values[[position[label] for label in top]].astype(float), corner


def _corner(frame: Any, levels: int) -> list[str]:
    """The titles above the labels of the rows, as in from\\to."""
    corner = [cell_text(title) for title in frame.index.names][:levels]
    above = frame.columns.names[-1]
    if len(corner) == 1 and above is not None:
        return [f"{corner[0]}\\{cell_text(above)}"]
    return corner


def frame_table(given: Any, name: str) -> Table:
    table = Table(name)
    frame = _as_pandas(given, table)
    # Of several levels of titles, as `pivot` may give, the last tells the columns apart.
    columns = frame.columns.get_level_values(-1)
    titles = [re.sub(r"^Unnamed: \d+$", "", cell_text(title)) for title in columns]
    levels = [_texts(frame.index.get_level_values(k), table) for k in range(frame.index.nlevels)]
    body = [_texts(frame.iloc[:, k], table) for k in range(len(titles))]
    table.index = {k + 2: "/".join(labels) for k, labels in enumerate(zip(*levels, strict=True))}

    is_square = len(levels) == 1 and set(map(as_label, levels[0])) == set(map(as_label, titles))
    has_index = is_square or not _is_default(frame.index)
    has_titles = is_square or not _is_default(frame.columns)
    # Numbers of rows label nothing if the columns have no labels, or if `concat` has repeated them.
    if not is_square and _is_numbering(frame.index) and not (has_titles and frame.index.is_unique):
        has_index = False
    side = levels if has_index else []
    if has_titles:
        table.rows.append(Row(1, [*_corner(frame, len(side)), *titles]))

    follows_gap = False
    for line, cells in enumerate(zip(*side, *body, strict=True), start=2):
        is_blank = not any(cells if is_square else cells[len(side) :])
        if not is_blank or (side and not _is_numbering(frame.index)):
            table.rows.append(Row(line, list(cells), follows_gap))
        follows_gap = is_blank and not is_square
    return table


def _is_numbering(index: Any) -> bool:
    return index.nlevels == 1 and index.name is None and index.dtype.kind in "iu"


def _is_default(index: Any) -> bool:
    """Whether it is 0, 1, 2, …, which pandas supplies where there are no labels."""
    return _is_numbering(index) and np.array_equal(index, np.arange(len(index)))


def _texts(column: Any, table: Table) -> list[str]:
    """The cells of a series or an index. A missing value is a blank, as `to_csv` writes it."""
    values = column.to_numpy()
    if values.dtype.kind in "fiub":
        # A matrix is mostly zeros, and each distinct number is written once.
        distinct, positions = np.unique(values, return_inverse=True)
        is_single = values.dtype.kind == "f" and values.dtype != np.float64
        # By way of text, a 0.1 of single precision stays 0.1.
        plain = distinct.astype(str).astype(float) if is_single else distinct
        texts = list(map(_number_text, plain.tolist()))
        return [texts[k] for k in positions.tolist()]
    cells = []
    for value, is_absent in zip(values, np.asarray(column.isna()), strict=True):
        cells.append("" if is_absent else cell_text(value))
        if isinstance(value, sp.Expr) and not value.is_Rational:
            table.objects[cells[-1]] = value
    return cells


def cell_text(value: Any) -> str:
    """A value of a data frame or a workbook, as a cell of a text file."""
    if value is None:
        return ""
    if isinstance(value, numbers.Integral | np.bool_):
        return str(int(value))
    if isinstance(value, float):
        return _number_text(float(value))
    return " ".join(tidy(str(value)).strip().split("\n"))


def _number_text(number: float) -> str:
    if number != number:
        return ""
    if not isinstance(number, float) or (number.is_integer() and abs(number) < _LARGEST_WHOLE):
        return str(int(number))
    return repr(number)
