"""The sections of a report, and its JSON."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from pathlib import PurePath
from typing import Any

import sympy as sp

from sympatry._version import __version__
from sympatry.reports import description
from sympatry.reports.gaps import gaps
from sympatry.reports.region import ceilings
from sympatry.reports.results import Analysis, Judged
from sympatry.symbolic.claims.layouts.verdict import evidence
from sympatry.symbolic.invasions import sensitivity_layout
from sympatry.symbolic.models import checks
from sympatry.symbolic.models.kinds import Kind
from sympatry.symbolic.models.settings import needed_parameters
from sympatry.symbolic.presentation import document as doc
from sympatry.symbolic.presentation.document import (
    Article,
    Block,
    Display,
    Equation,
    Figure,
    Heading,
    Line,
    Note,
    Paragraph,
    Set,
    Title,
)
from sympatry.symbolic.presentation.text import line_text
from sympatry.symbolic.tables.naming import needed

_DIGITS = 4
_MOST_LINES_REPEATED = 2

_STABLE = {
    Kind.FLOW: "every eigenvalue has a negative real part",
    Kind.MAP: "every multiplier is inside the unit circle",
    Kind.DELAY: "every root of the characteristic equation has a negative real part",
}


class _Proofs:
    """Numbers the theorems, and refers to a proof or a long step that was given before."""

    def __init__(self) -> None:
        self._numbers = count(1)
        self._claims: dict[str, str] = {}
        self._steps: dict[tuple[str, ...], str] = {}

    def theorem(self, one: Judged) -> Iterator[Block]:
        assert one.statement is not None
        title = f"Theorem {next(self._numbers)}"
        yield Paragraph(one.statement.words, f"{title}.")
        yield from self.proof(one, title)

    def proof(self, one: Judged, title: str) -> Iterator[Block]:
        earlier = self._claims.setdefault(one.verdict.claim, title)
        if earlier != title:
            yield Note("", [[f"This is {earlier}."]])
            return
        yield Note("", [[f"Proof, by {one.verdict.method}."]])
        for step in one.steps:
            yield self._once(step, title) if isinstance(step, Note) else step
        yield from doc.notes(("note", [[note] for note in one.verdict.notes]))

    def _once(self, step: Note, title: str) -> Note:
        place = f"step {step.label.rstrip('.')} of {title}"
        earlier = self._steps.setdefault(tuple(map(line_text, step.lines)), place)
        if earlier == place or len(step.lines) <= _MOST_LINES_REPEATED:
            return step
        first = step.lines[0]
        opening = " The rest is" if line_text(first).endswith(".") else " … The rest is"
        return replace(step, lines=[[*first, f"{opening} as in {earlier}."]])


def document(found: Analysis) -> Article:
    """A section that has nothing to say is left out."""
    model = found.model
    proofs = _Proofs()
    sections: dict[str, list[Block]] = {
        "The model": [*description.equations(model), *_figure(found, "flows")],
        "Assumptions": description.assumptions(model, found._fixed, found.table),
        "The invariant region": list(_region(found, proofs)),
        "Thresholds": list(_thresholds(found)),
        "Equilibria": list(_equilibria(found)),
        "Theorems": list(_theorems(found, proofs)),
        "The model's own claims": list(_claims(found, proofs)),
        "Sensitivity": list(_sensitivity(found)),
        "Numerical results": list(_numerics(found)),
        "What stayed undecided": [*map(Paragraph, gaps(found))] or [Paragraph(["Nothing."])],
    }
    blocks: list[Block] = [Title(f"Analysis of {_short_name(model.name)}")]
    blocks += description.opening(model)
    blocks.append(Paragraph(_summary(found)))
    for heading, section in sections.items():
        blocks += [Heading(heading), *section] if section else []
    return blocks


def _short_name(name: str) -> str:
    """A path tells of the author's computer, and not of the model."""
    return PurePath(name).stem if name.lower().endswith((".model", ".xml", ".sbml")) else name


def _summary(found: Analysis) -> Line:
    verdicts = [verdict.verdict for verdict in found.claims]
    text = f"This analysis was made by Sympatry {__version__}."
    if found.theorems:
        text += " Each theorem is proved in exact arithmetic, for all parameters that it admits."
    if verdicts:
        tally = (f"{verdicts.count(one)} {one}" for one in sorted(set(verdicts)))
        text += f" The model's own claims: {', '.join(tally)}."
    return [text + (" The last section lists what stayed undecided." if gaps(found) else "")]


def _figure(found: Analysis, name: str) -> Iterator[Block]:
    for block in found._figures.get(name, ()):
        yield replace(block, name=f"{found._stem}-{name}") if isinstance(block, Figure) else block


def _region(found: Analysis, proofs: _Proofs) -> Iterator[Block]:
    yield Paragraph(
        ["The domain is the set of states with ", *description.domain(found.model), "."]
    )
    for one in found._judged:
        if one.statement is None or one.statement.kind != "bounded":
            continue
        if one.verdict.verdict == "proved":
            yield from proofs.theorem(one)
            yield from _ceilings(found)
        elif one.verdict.verdict == "refuted":
            yield Paragraph(["Orbits do not always stay in it and end up in one compact set."])
            yield from evidence(one.verdict)
        else:
            yield Paragraph(["It is undecided whether orbits stay in it and are bounded."])


def _ceilings(found: Analysis) -> Iterator[Block]:
    """They rest on the theorem that no variable becomes negative."""
    for ceiling in ceilings(found.model, found._fixed):
        total = sp.Add(*ceiling.variables)
        rate = description.as_authors_write(ceiling.rate, found.model)
        bound = ceiling.inflow - ceiling.decay * total
        region = sp.Le(total, ceiling.inflow / ceiling.decay, evaluate=False)
        line = ["The rate of ", total, " is ", rate]
        line += [] if sp.expand(bound - ceiling.rate) == 0 else [", which is at most ", bound]
        line += [". So the region ", region, " is forward invariant, and every orbit tends to it."]
        yield Paragraph(line, "Remark.")


def _thresholds(found: Analysis) -> Iterator[Block]:
    thresholds = found._thresholds
    if thresholds is None or not thresholds.meanings:
        return
    values = found.sensitivity.quantities if found.sensitivity else {}
    for name, meaning in thresholds.meanings.items():
        resident: Line = ["the equilibrium ", Set(meaning.resident), ", if that exists,"]
        place = resident if meaning.resident else ["the origin,"]
        grows = [" a rare ", Set(meaning.invader), " grows exactly if ", name > 1]
        yield Paragraph(["At ", *place, *grows, ", where"])
        value = values.get(name)
        at_values = [] if value is None else [", which is ", doc.number(value, _DIGITS), " here"]
        yield Display([[Equation(name, thresholds.where[name]), *at_values, "."]])
        if not meaning.is_spectral_radius:
            radius = "the spectral radius of the next-generation matrix"
            yield Paragraph([f"It crosses 1 together with {radius}, but may differ from it."])
    names = needed(list(thresholds.meanings), thresholds.where)
    others = [[Equation(n, value)] for n, value in names.items() if n not in thresholds.meanings]
    yield from doc.notes(("where", others))


def _equilibria(found: Analysis) -> Iterator[Block]:
    if found.table is None:
        return
    yield Paragraph(
        [
            "An equilibrium is listed by its support, the variables that are not zero. ",
            "The other conditions are given that it exists. Stable means that ",
            _STABLE[found.model._kind],
            ", and attracts that every orbit that starts positive tends to it.",
        ]
    )
    yield from found.table._document()


def _theorems(found: Analysis, proofs: _Proofs) -> Iterator[Block]:
    for one in found._judged:
        is_stated = one.statement is not None and one.statement.kind != "bounded"
        if is_stated and one.verdict.verdict == "proved":
            yield from proofs.theorem(one)


def _claims(found: Analysis, proofs: _Proofs) -> Iterator[Block]:
    own = (one for one in found._judged if one.statement is None)
    for number, one in enumerate(own, start=1):
        verdict = one.verdict
        yield Paragraph([verdict.claim], f"Claim {number} ({verdict.verdict}).")
        if verdict.verdict == "proved":
            yield from proofs.proof(one, f"Claim {number}")
        else:
            yield from evidence(verdict)


def _sensitivity(found: Analysis) -> Iterator[Block]:
    if found.sensitivity is None:
        return
    p, quantity = sp.symbols("p Q")
    yield Paragraph(
        [
            *["The elasticity of a quantity ", quantity, " in a parameter ", p, " is the ratio "],
            *["of their relative changes: if ", p, " grows by 1%, then ", quantity],
            " grows by about that many percent.",
        ]
    )
    yield from sensitivity_layout.document(found.sensitivity)
    yield from _figure(found, "elasticities")


def _numerics(found: Analysis) -> Iterator[Block]:
    names = ("course", "dispersion", "bifurcations")
    blocks = [block for name in names for block in _figure(found, name)]
    if blocks:
        yield Paragraph(["These are computed in floating point, and are not proofs."])
        yield from blocks
    # A model without any values asks for no figures, but one that lacks a few may have overlooked them.
    model = found.model
    known = {*checks.numbers(model), *found._fixed}
    lacking = [[s] for s in (*needed_parameters(model), *model.variables) if s not in known]
    if model.values and lacking:
        yield Paragraph(["A time course would need values for ", *doc.joined(lacking, ", "), "."])


def data(found: Analysis) -> dict[str, Any]:
    return {
        "table": found.table and found.table.to_dict(),
        "theorems": [verdict.to_dict() for verdict in found.theorems],
        "claims": [verdict.to_dict() for verdict in found.claims],
        "sensitivity": found.sensitivity and found.sensitivity.to_dict(),
        "undecided": list(found.undecided),
    }
