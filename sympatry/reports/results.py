"""What `report` returns."""

from __future__ import annotations

import re
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from sympatry.reports.theorems import Statement
from sympatry.symbolic.claims.verdicts import Verdict
from sympatry.symbolic.invasions.sensitivity import Sensitivity
from sympatry.symbolic.invasions.thresholds import Thresholds
from sympatry.symbolic.language.values import Values
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.presentation import html, latex
from sympatry.symbolic.presentation.document import Article, Figure, Line
from sympatry.symbolic.presentation.report import Layout, Report
from sympatry.symbolic.presentation.text import line_text
from sympatry.symbolic.tables.results import Table


@dataclass(frozen=True)
class Judged:
    """A verdict, and the steps of its proof. A claim of the user's own has no `statement`."""

    verdict: Verdict
    steps: Article
    statement: Statement | None = None


@dataclass(frozen=True, repr=False, eq=False)
class Analysis(Report):
    """The whole analysis of a model, as `report` gives it.

    Attributes
    ----------
    model
        The model that was analysed.
    table
        Its equilibria, with where each attracts; None if exact analysis is out of reach.
    sensitivity
        The elasticities of its thresholds, or else of its named quantities; None if it has neither.
    """

    model: Model
    table: Table | None = None
    sensitivity: Sensitivity | None = None
    _fixed: Values = field(default_factory=dict)
    _thresholds: Thresholds | None = None
    _judged: tuple[Judged, ...] = ()
    _figures: Mapping[str, Article] = field(default_factory=dict)  # each with the notes under it
    _lacking: tuple[Line, ...] = ()  # what could not be done, and why
    _stem: str = "report"  # of the files of the figures

    @staticmethod
    def _layout() -> Layout:
        from sympatry.reports import layout

        return layout

    @property
    def theorems(self) -> tuple[Verdict, ...]:
        """The verdicts on the theorems that were stated from the table, and proved."""
        stated = (one.verdict for one in self._judged if one.statement is not None)
        return tuple(verdict for verdict in stated if verdict.verdict == "proved")

    @property
    def claims(self) -> tuple[Verdict, ...]:
        """The verdicts on the model's own claims."""
        return tuple(one.verdict for one in self._judged if one.statement is None)

    @property
    def undecided(self) -> tuple[str, ...]:
        """A sentence on each thing that was not settled, or not done."""
        from sympatry.reports.gaps import gaps

        return tuple(map(line_text, gaps(self)))

    def to_latex(self) -> str:
        """Lay the analysis out as a whole LaTeX file.

        Returns
        -------
        str
            Input for pdfLaTeX. It refers to the files of its figures, which `save` writes too.
        """
        return latex.page(self._document())

    def to_html(self) -> str:
        """Lay the analysis out as a web page.

        Returns
        -------
        str
            One page with its formulas and figures, which needs no network.
        """
        return html.page(self._document())

    def _repr_html_(self) -> str:
        return html.framed(self._document())

    def _saved_as(self, stem: str, suffix: str) -> tuple[Report, dict[str, bytes]]:
        # LaTeX and Markdown take any file whose name is made of these. The digits keep names apart.
        safe = re.sub(r"[^A-Za-z0-9_-]+", "", stem)
        if safe != stem:
            safe += f"{zlib.crc32(stem.encode(errors='replace')):08x}"
        named = replace(self, _stem=safe)
        figures = [block for block in named._document() if isinstance(block, Figure)]
        if suffix == ".tex":
            return named, {f"{figure.name}.pdf": figure.pdf for figure in figures}
        if suffix == ".md":
            return named, {f"{figure.name}.svg": figure.svg.encode() for figure in figures}
        return named, {}
