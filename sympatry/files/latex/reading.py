"""LaTeX as a `Model`."""

from __future__ import annotations

import re

from sympatry.files.latex.equations import Statement, equations
from sympatry.files.latex.givens import Givens, free_names
from sympatry.files.latex.passages import Document
from sympatry.files.latex.restrictions import Restrictions
from sympatry.files.latex.space import places_in
from sympatry.files.latex.system import System
from sympatry.files.translation import Source, admitting_its_values
from sympatry.symbolic.errors import SympatryError
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.models.parser import from_statements

# Each optional statement may cost one more reading of the model.
_MOST_TRIED = 50
# Text that is copied from a terminal may have these, and they would hide a word such as "where".
_COLOUR_CODE = re.compile(r"\x1b\[[0-9;]*+[mK]")


def read_latex(text: str, name: str) -> Model:
    source = Source(_COLOUR_CODE.sub("", text), name)
    system = System(Document(source))
    rates = equations(system) + _own_diffusion(system)
    givens = Givens(system, rates)
    needed = rates + givens.needed
    optional = givens.optional + Restrictions(givens).statements
    _require_neighbours(system, needed)
    _require_uniform_space(system, needed)

    def model_of(statements: list[Statement]) -> Model:
        texts = system.names.shortened([statement.text for statement in statements])
        places = map(source.statement, (statement.position for statement in statements), texts)
        model = from_statements(places, name)
        model.totals  # noqa: B018  # which checks that each total that is assumed is kept
        return model

    try:
        model = model_of(needed + optional)
    except SympatryError:
        model = model_of(needed)
        if len(optional) > _MOST_TRIED:
            raise
        for statement in optional:
            try:
                model = model_of([*needed, statement])
                needed.append(statement)
            except SympatryError as error:
                source.warn(statement.position, f"this is left out: {error.cause}", "")
    return admitting_its_values(model)


def _require_neighbours(system: System, statements: list[Statement]) -> None:
    """At the end of a chain, x_{i-1} is no variable, and must not become a parameter unseen."""
    given = {statement.name for statement in statements}
    for name, position in system.names.neighbours.items():
        if name not in given and re.sub(r"\d+$", "", name) in system.names.stems:
            cause = f"at the end of the range this is {name}, which has no equation"
            raise system.source.error(position, cause, f"Give {name} an equation or a value.")


def _require_uniform_space(system: System, statements: list[Statement]) -> None:
    """In a partial differential equation, a coordinate must not become a parameter unseen."""
    places = {x for one in system.equations if one.is_partial for x in places_in(one.clause)}
    if not any(statement.text.startswith("diffusion ") for statement in statements):
        return
    places -= {statement.name for statement in statements}
    for statement in statements:
        for place in sorted(places & free_names(statement)):
            cause = f"a rate that depends on the place {place} is not supported"
            remedy = f"Write the model without it. If {place} is a parameter, rename it."
            raise system.source.error(statement.position, cause, remedy)


def _own_diffusion(system: System) -> list[Statement]:
    """Our own LaTeX has a line "$u$ at $D$" for each variable that diffuses."""
    found = []
    for before, passage in zip(system.passages, system.passages[1:], strict=False):
        if passage.prose == " at " and r"\emph{diffusion}" in passage.sentence:
            variable, coefficient = map(system.formula_in, (before, passage))
            found.append(Statement(variable, f"diffusion {variable} = {coefficient}", before.start))
    return found
