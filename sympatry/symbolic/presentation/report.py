"""What every result offers: text, Markdown, LaTeX, JSON and perhaps CSV."""

from __future__ import annotations

import csv
import io
import json
import re
from collections.abc import Sequence
from typing import Any, Protocol

from sympatry.symbolic.errors import SympatryError
from sympatry.symbolic.presentation import latex, markdown, text
from sympatry.symbolic.presentation.document import Article

_FORMULA_START = re.compile(r"\s*[-+=@]")
_SIGNED_NUMBER = re.compile(r"[-+][\d.]+(e[-+]?\d+)?")


def as_text(cell: Any) -> Any:
    """A spreadsheet would run a cell that starts like a formula, but not after an apostrophe."""
    if isinstance(cell, str) and _FORMULA_START.match(cell) and not _SIGNED_NUMBER.fullmatch(cell):
        return f"'{cell}"
    return cell


class Layout(Protocol):
    """A module that lays out one kind of result.

    If it also has a function `records`, that gives the rows of the result's CSV.
    """

    def document(self, result: Any, /) -> Article:
        """The result as grids and notes, from which every format is written."""

    def data(self, result: Any, /) -> dict[str, Any]:
        """The result as JSON."""


class Report:
    """What every result offers, apart from datasets and plain SymPy or NumPy values.

    A result is immutable, pickles, and prints in a terminal and in Jupyter.
    """

    @staticmethod
    def _layout() -> Layout:
        """The module that lays this result out. It imports the result's class, so it loads late."""
        raise NotImplementedError

    @classmethod
    def _has_records(cls) -> bool:
        return hasattr(cls._layout(), "records")

    def _document(self) -> Sequence[Any]:
        """Grids and notes, which another result may embed. Only a whole report has other blocks."""
        return self._layout().document(self)

    def _saved_as(self, stem: str, suffix: str) -> tuple[Report, dict[str, bytes]]:
        """What to write to a file of this name, and the files beside it that it refers to."""
        return self, {}

    def to_text(self, width: int = 120) -> str:
        """Lay the result out as the command prints it.

        Parameters
        ----------
        width
            The number of columns to fit it in.

        Returns
        -------
        str
            Plain text.
        """
        return text.written(self._document(), width)

    def to_markdown(self) -> str:
        """Lay the result out as Markdown.

        Returns
        -------
        str
            Markdown, as Jupyter shows it.
        """
        return markdown.written(self._document())

    def to_latex(self) -> str:
        """Lay the result out for a paper.

        Returns
        -------
        str
            A fragment of LaTeX that needs the packages amsmath and booktabs.
        """
        return latex.written(self._document())

    def to_dict(self) -> dict[str, Any]:
        """Give the result as plain data.

        Returns
        -------
        dict
            What the command prints as JSON. Formulas are text in the model language.
        """
        return self._layout().data(self)

    def to_json(self) -> str:
        """Give the result as JSON.

        Returns
        -------
        str
            The text of `to_dict()`.
        """
        return json.dumps(self.to_dict(), indent=2, allow_nan=False)

    def to_csv(self) -> str:
        """Give a result that is a list, such as equilibria or a diagram, as CSV.

        Returns
        -------
        str
            A header and a line for each entry. For any other result, this is an error.
        """
        records = getattr(self._layout(), "records", None)
        if records is None:
            remedy = "Choose text, json, markdown or latex."
            raise SympatryError("this result has no csv form", remedy)
        file = io.StringIO()
        writer = csv.writer(file, lineterminator="\n")
        for row in records(self):
            writer.writerow(map(as_text, row))
        return file.getvalue()

    def __repr__(self) -> str:
        return self.to_text()

    def _repr_markdown_(self) -> str:
        return self.to_markdown()
