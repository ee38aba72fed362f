"""Open a model by its path or its built-in name."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

from sympatry.files import sbml
from sympatry.files.decoding import read_text
from sympatry.symbolic.errors import Place, SympatryError, suggest
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.models.parser import MAX_CHARACTERS, parse


def load(source: str | os.PathLike[str]) -> Model:
    """Read a model from a file, or take a built-in one.

    Parameters
    ----------
    source
        The path of a `.model` file or of an SBML file, or the name of a built-in model such as
        `"li2021"`. A file of that name comes first. SBML needs the extra `sbml`.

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
    text = "<" if path.suffix.lower() in sbml.SUFFIXES else read_text(path, 4 * MAX_CHARACTERS)
    if re.match(r"\s*<(?!->)", text):
        from sympatry.files.sbml.reading import read_sbml

        return read_sbml(path)
    return parse(text, name=str(source))


def built_in() -> Mapping[str, Any]:
    """The papers are users of the library, so it looks their models up and does not import them."""
    return import_module("sympatry.papers.models").MODELS


def _not_found(name: str, path: Path) -> SympatryError:
    if "\n" in name or "=" in name or ";" in name:
        return SympatryError(
            "this is the text of a model, where a path is needed",
            "Save it as a file, or use parse.",
        )
    beside = sorted(map(str, path.parent.glob("*.model"))) if os.path.isdir(path.parent) else []
    remedy = suggest(name, [*built_in(), *beside[:20]])
    return SympatryError(
        "there is no such file, and no built-in model of that name", remedy, Place(name)
    )
