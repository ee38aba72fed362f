"""Results as text, Markdown, LaTeX and JSON.

Each kind of result has a module here with `document`, which lays it out, `data`, which gives its JSON,
and perhaps `records`, the rows of its CSV.
"""

from __future__ import annotations

import csv
import io
import json
import re
from importlib import import_module
from typing import Any, ClassVar

from sympatry.symbolic.errors import SympatryError


def as_text(cell: Any) -> Any:
    """A spreadsheet would run a cell that starts like a formula, but not after an apostrophe."""
    is_risky = (
        isinstance(cell, str) and re.match(r"\s*[-+=@]", cell) and not re.fullmatch(r"[-+][\d.]+(e[-+]?\d+)?", cell)
    )
    return f"'{cell}" if is_risky else cell


class Report:
    """What every result offers."""

    _layout: ClassVar[str]

    @staticmethod
    def _module(name: str) -> Any:
        return import_module(name if "." in name else f"{__name__}.{name}")

    @classmethod
    def _has_records(cls) -> bool:
        return hasattr(cls._module(cls._layout), "records")

    def _written(self, writer: str, **options: Any) -> str:
        return self._module(writer).written(self._module(self._layout).document(self), **options)

    def to_text(self, width: int = 120) -> str:
        return self._written("text", width=width)

    def to_markdown(self) -> str:
        return self._written("markdown")

    def to_latex(self) -> str:
        """A fragment that needs the packages amsmath and booktabs."""
        return self._written("latex")

    def to_dict(self) -> dict[str, Any]:
        """What the command prints as JSON."""
        return self._module(self._layout).data(self)

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), indent=2, allow_nan=False)

    def to_csv(self) -> str:
        """For a result that is a list, such as equilibria or a diagram."""
        if not self._has_records():
            raise SympatryError("this result has no csv form", "Choose text, json, markdown or latex.")
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(
            map(as_text, row) for row in self._module(self._layout).records(self)
        )
        return text.getvalue()

    def __repr__(self) -> str:
        return self.to_text()

    def _repr_markdown_(self) -> str:
        return self.to_markdown()
