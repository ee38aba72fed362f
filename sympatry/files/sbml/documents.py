"""Open an SBML file, and refuse by name whatever in it a `Model` cannot hold."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any
from xml.parsers import expat

from sympatry.files.decoding import read_xml
from sympatry.files.sbml import library
from sympatry.files.sbml.submodels import flatten
from sympatry.symbolic.errors import Place, SympatryError

MAX_BYTES = 100_000_000
MAX_NESTING = 300
_HARMLESS = ("layout", "render", "groups", "l3v2extendedmath")


def read_document(text: str, name: str) -> Any:
    """With its submodels flattened."""
    document = _valid_document(text, name)
    if document.getPlugin("comp"):
        flatten(document, name, lambda path: _valid_document(read_xml(path, MAX_BYTES), str(path)))
    for what, owner in _unsupported(document):
        place = Place(name, owner.getLine() or None)
        raise SympatryError(f"{what} is not supported", "Write the model without it.", place)
    return document


def _valid_document(text: str, name: str) -> Any:
    sbml = library()
    _check_markup(text, name)
    document = sbml.readSBMLFromString(f'<?xml version="1.0" encoding="UTF-8"?>{text}')
    for problem in map(document.getError, range(document.getNumErrors())):
        if (problem.isError() or problem.isFatal()) and problem.getPackage() not in _HARMLESS:
            place = Place(name, problem.getLine() or None)
            raise SympatryError(
                f"this is not valid SBML: {problem.getShortMessage()}",
                problem.getMessage().strip().splitlines()[-1].strip(),
                place,
            )
    if document.getModel() is None:
        raise SympatryError("it has no model", "Give an SBML file of level 2 or 3.", Place(name))
    return document


def _check_markup(text: str, name: str) -> None:
    """libSBML would overflow its stack on deep nesting."""
    parser, depth = expat.ParserCreate(), 0

    def entered(tag: str, _: Any) -> None:
        nonlocal depth
        if depth == 0 and tag.rpartition(":")[2] != "sbml":
            raise SympatryError(
                f"this is XML of the kind <{tag[:40]}>, not SBML",
                "Give an SBML or a .model file.",
                Place(name),
            )
        if (depth := depth + 1) > MAX_NESTING:
            place = Place(name, parser.CurrentLineNumber)
            raise SympatryError(
                f"this is nested more than {MAX_NESTING} deep", "Give its inner parts names.", place
            )

    def left(_: str) -> None:
        nonlocal depth
        depth -= 1

    parser.StartElementHandler, parser.EndElementHandler = entered, left
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        cause = f"this is not XML that can be read: {expat.ErrorString(error.code)}"
        raise SympatryError(
            cause, "Was the file cut short? Export it again.", Place(name, error.lineno)
        ) from None


def _unsupported(document: Any) -> Iterator[tuple[str, Any]]:
    model = document.getModel()
    if document.getLevel() < 2:
        yield "SBML of level 1", document
    for package in (
        document.getPlugin(k).getPackageName() for k in range(document.getNumPlugins())
    ):
        if package not in _HARMLESS:
            yield f"the package '{package}'", document
    yield from (
        ("an algebraic rule", rule) for rule in model.getListOfRules() if rule.isAlgebraic()
    )
    yield from (("a constraint", constraint) for constraint in model.getListOfConstraints())
    for reaction in model.getListOfReactions():
        if reaction.isSetFast() and reaction.getFast():
            yield f"the fast reaction '{reaction.getId()}'", reaction
        if not reaction.isSetKineticLaw():
            yield f"the reaction '{reaction.getId()}', which has no kinetic law,", reaction
    for event in model.getListOfEvents():
        delay = event.getDelay().getMath() if event.isSetDelay() else None
        if delay is not None and not (delay.isNumber() and delay.getValue() == 0):
            yield f"the delay of the event '{event.getId()}'", event
        if event.isSetPriority() and model.getNumEvents() > 1:
            yield f"the priority of the event '{event.getId()}'", event
        if not event.isSetTrigger():
            yield f"the event '{event.getId()}', which has no trigger,", event
