"""Read a model from text, from a path or by its built-in name, whatever its format."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from sympatry.files import antimony, latex, sbml, xpp
from sympatry.files.decoding import read_text
from sympatry.symbolic.errors import Place, SympatryError, suggest
from sympatry.symbolic.models import parser
from sympatry.symbolic.models.model import Model

_ENDINGS = {ending: one for one in (latex, xpp, antimony) for ending in one.SUFFIXES}


def load(source: str | os.PathLike[str]) -> Model:
    """Read a model from a file, or take a built-in one.

    Parameters
    ----------
    source
        The path of a `.model` file, of LaTeX (`.tex`), XPPAUT (`.ode`), Antimony (`.ant`) or SBML
        (`.xml`), or the name of a built-in model such as `"li2021"`. A file of that name comes
        first. SBML needs the extra `sbml`, and Antimony the extra `antimony`.

    Returns
    -------
    Model
        The model, with the values that the file gives.

    Examples
    --------
    >>> model = sy.load("examples/sir.model")
    >>> model.variables
    (S, I)
    >>> model.values["beta"]
    1/2
    """
    if not isinstance(source, str | os.PathLike):
        raise SympatryError(
            f"load takes a path or a name, not a {type(source).__name__}", 'Try load("li2021").'
        )
    if isinstance(source, str) and source in built_in() and not os.path.isfile(source):
        return built_in()[source].model()
    path = Path(os.path.expanduser(source))
    if not os.path.exists(path):
        raise _not_found(str(source), path)
    text = (
        "<" if path.suffix.lower() in sbml.SUFFIXES else read_text(path, 4 * parser.MAX_CHARACTERS)
    )
    if re.match(r"\s*<(?!->)", text):
        from sympatry.files.sbml.reading import read_sbml

        return read_sbml(path)
    return _read(text, str(source), path)


def parse(text: str, *, name: str = "model") -> Model:
    r"""Read a model from text: in the model language, or as LaTeX, XPPAUT or Antimony.

    The text is parsed, and never evaluated as Python or run as TeX. In the model language, a name
    that looks like a slip of the pen gives a `SympatryWarning`, unless there is a `parameters` line.

    Parameters
    ----------
    text
        Equations, events, triggers, named quantities, values and assumptions. The format is told
        from the text. Give LaTeX as a raw string, so that Python leaves its backslashes alone.
    name
        The model's name, which is what error messages call the text.

    Returns
    -------
    Model
        The model that the text describes.

    Examples
    --------
    >>> model = sy.parse("x' = r*x*(1 - x/K)")
    >>> model.variables, model.parameters
    ((x,), (K, r))
    >>> sy.parse(r"\frac{dx}{dt} = rx\left(1 - \frac{x}{K}\right)") == model
    True
    """
    if isinstance(text, str) and (lost := latex.lost_backslash(text)):
        cause = f"Python has turned the backslash of {lost} into a control character"
        raise SympatryError(cause, 'Give LaTeX as a raw string: r"…".', Place(name))
    return _read(text, name, Path())


def _read(text: str, name: str, path: Path) -> Model:
    """The ending of a file tells its format. Without one that does, marks in the text tell."""
    parser.require_text(text, name)
    language = _ENDINGS.get(path.suffix.lower()) or _language_of(text)
    if language is latex:
        from sympatry.files.latex.reading import read_latex

        return read_latex(text, name)
    if language is xpp:
        from sympatry.files.xpp.reading import read_xpp

        return read_xpp(text, name)
    if language is antimony:
        return antimony.read_antimony(text, name, path.parent)
    return parser.parse(text, name=name)


def _language_of(text: str) -> ModuleType | None:
    """None for the model language. LaTeX comes first, since its prose may hold any line."""
    if latex.is_latex(text):
        return latex
    if xpp.is_xpp(text):
        return xpp
    return antimony if antimony.is_antimony(text) else None


def built_in() -> Mapping[str, Any]:
    """The papers are users of the library, so it looks their models up and does not import them."""
    return import_module("sympatry.papers.models").MODELS


def _models_in(folder: Path) -> list[Path]:
    return [path for ending in (".model", *_ENDINGS) for path in folder.glob(f"*{ending}")]


def _not_found(name: str, path: Path) -> SympatryError:
    if "\n" in name or "=" in name or ";" in name:
        return SympatryError(
            "this is the text of a model, where a path is needed",
            "Save it as a file, or use parse.",
        )
    beside = sorted(map(str, _models_in(path.parent))) if os.path.isdir(path.parent) else []
    remedy = suggest(name, [*built_in(), *beside[:20]])
    return SympatryError(
        "there is no such file, and no built-in model of that name", remedy, Place(name)
    )
