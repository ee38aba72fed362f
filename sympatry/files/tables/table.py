"""The rows of a table, and the record of what was left out or guessed in reading them."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from sympatry.files.tables.cells import TRUTHS, decimal, doubtful_mark, is_number, shortened
from sympatry.files.tables.phrases import may_be_a_place
from sympatry.symbolic.errors import Place, SympatryError, warn

_MOST_LISTED = 8  # of the lines or names in one phrase


class Row(NamedTuple):
    line: int
    cells: list[str]
    follows_gap: bool = False  # whether a blank row is above it

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @property
    def width(self) -> int:
        """Up to the last cell that is filled, since a spreadsheet pads all rows alike."""
        width = len(self.cells)
        while width and not self.cells[width - 1]:
            width -= 1
        return width

    def at(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass
class Table:
    """A file or a data frame that is being read.

    Attributes
    ----------
    rows
        Those that are not blank.
    index
        For a data frame, the label of the row on each line. None for a file.
    objects
        The formulas that a data frame held, by their text.
    decimal_sign
        "," or "." if the table shows which it uses.
    heading
        The rows above the data, which may say which way a matrix is turned.
    left_out, remarks
        Phrases for the note.
    doubts
        Remarks that deserve a warning too.
    losses
        Those of `left_out` that may be data. They deserve a warning where nobody sees the note.
    """

    name: str
    rows: list[Row] = field(default_factory=list)
    index: dict[int, str] | None = None
    objects: dict[str, Any] = field(default_factory=dict)
    decimal_sign: str | None = None
    heading: list[Row] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    losses: list[str] = field(default_factory=list)

    @property
    def is_frame(self) -> bool:
        return self.index is not None

    def error(self, cause: str, remedy: str, at: Row | int | None = None) -> SympatryError:
        """About a row, which is then shown; or about a line; or about the whole table."""
        line = at.line if isinstance(at, Row) else at
        text = ", ".join(at.cells[: at.width]) if isinstance(at, Row) else ""
        if self.index is None:
            return SympatryError(cause, remedy, Place(self.name, line or None, text))
        source = f"{self.name}, {self.lines([line])}" if line in self.index else self.name
        return SympatryError(cause, remedy, Place(source, None, text))

    def lines(self, lines: Sequence[int]) -> str:
        """As in "lines 3 and 7". A data frame has rows, which go by their labels."""
        distinct = list(dict.fromkeys(lines))
        if self.index is None:
            noun, names = "line", list(map(str, distinct))
        else:
            noun, names = "row", [self.index.get(line, "of titles") for line in distinct]
        return f"{noun}{'s' * (len(names) > 1)} {listed(names)}"

    def leave_out(self, what: str, rows: Sequence[Row], *, is_data: bool = False) -> None:
        """`what` names the kind of these rows, as in "the totals". There may be none."""
        if not rows:
            return
        phrase = f"{what} on {self.lines([row.line for row in rows])}"
        if len(rows) == 1:
            phrase += f" ('{shortened(', '.join(rows[0].filled))}')"
        self.left_out.append(phrase)
        if is_data:
            self.losses.append(phrase)
        labels = dict.fromkeys(cell for row in rows for cell in row.filled[:2])
        for label in filter(may_be_a_place, labels):
            self.doubts.append(f"'{label}' is left out as a total; if it is a patch, rename it")

    def leave_out_columns(self, titles: Sequence[str], used: Sequence[int | None]) -> None:
        for k, title in enumerate(titles):
            if title and k not in used:
                self.left_out.append(f"the column '{shortened(title)}'")

    def note(self, summary: str) -> str:
        """One line on how the table was read."""
        omissions = [f"left out {', '.join(self.left_out)}"] if self.left_out else []
        return "; ".join([f"{self.name}: {summary}", *omissions, *self.remarks])

    def give_warnings(self, is_note_shown: bool) -> None:
        for doubt in self.doubts:
            warn(f"{self.name}: {doubt}.")
        if self.losses and not is_note_shown:
            warn(f"{self.name}: left out {', '.join(self.losses)}.")

    def decimal(self, number: str, line: int) -> str:
        """The number as Python writes it, unless it could be read in two ways."""
        mark = doubtful_mark(number)
        # A point is a decimal sign, unless the table shows that it uses the comma.
        if mark and mark != (self.decimal_sign or "."):
            cause = f"the {'comma' if mark == ',' else 'point'} in {number} may mark thousands or decimals"
            as_decimal = number.replace(mark, self.decimal_sign or ".")
            raise self.error(cause, f"Write {number.replace(mark, '')} or {as_decimal}.", line)
        return decimal(number)

    def numbers(self, cells: Sequence[str], lines: Sequence[int], what: str, remedy: str) -> Any:
        """As an array of finite floats."""
        import numpy as np

        # Most tables have only numbers as Python writes them, which NumPy reads far faster.
        if self.decimal_sign != "," and not re.search(r"[^0-9.eE+-]", "".join(cells)):
            with suppress(ValueError):
                values = np.array(cells, dtype=float)
                if np.isfinite(values).all():
                    return values
        known: dict[str, float] = {}
        for cell, line in zip(cells, lines, strict=True):
            if cell not in known:
                known[cell] = self._number(cell, line)
                if not math.isfinite(known[cell]):
                    raise self.error(f"{what} is '{shortened(cell)}'", remedy, line)
        return np.array([known[cell] for cell in cells], dtype=float)

    def _number(self, cell: str, line: int) -> float:
        if cell in self.objects:
            return float(self.objects[cell]) if self.objects[cell].is_comparable else math.nan
        if not is_number(cell):
            return TRUTHS.get(cell.lower(), math.nan)
        numerator, _, denominator = self.decimal(cell, line).partition("/")
        return float(numerator) / (float(denominator or 1) or math.nan)


def listed(names: Sequence[str]) -> str:
    """As in "a, b and c", with a count in place of the end of a long list."""
    if len(names) > _MOST_LISTED:
        names = [*names[: _MOST_LISTED - 1], f"{len(names) - _MOST_LISTED + 1:,} more"]
    return f"{', '.join(names[:-1])} and {names[-1]}" if len(names) > 1 else "".join(names)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
