"""Models that are composed of submodels (the package comp), which libSBML flattens."""

from __future__ import annotations

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from sympatry.files.sbml import library
from sympatry.symbolic.errors import Place, SympatryError

# A model that uses the one before twice doubles their number, so a short file could exhaust memory.
MAX_SUBMODELS = 1000
MAX_DEPTH = 20


def flatten(document: Any, name: str, opened: Callable[[Path], Any]) -> None:
    """`opened` reads another file with the checks that libSBML's own reading would lack."""
    _Census(name, opened).count(document, document.getModel(), Path(name), depth=0)
    sbml = library()
    document.setLocationURI(f"file:{Path(name).resolve().as_posix()}")
    options = sbml.ConversionProperties()
    options.addOption("flatten comp", True)
    # Validation would refuse what we read, such as a compartment without a size.
    options.addOption("performValidation", False)
    if document.convert(options) != sbml.LIBSBML_OPERATION_SUCCESS:
        problems = map(document.getError, range(document.getNumErrors()))
        messages = [one.getMessage().strip().splitlines()[-1].strip() for one in problems]
        remedy = messages[-1] if messages else "Check the references to them."
        raise SympatryError("its submodels cannot be put together", remedy, Place(name))


class _Census:
    """Walks through every instance of a submodel, before libSBML does."""

    def __init__(self, name: str, opened: Callable[[Path], Any]) -> None:
        self.place = Place(name)
        self.opened = opened
        self.documents: dict[Path, Any] = {}
        self.instances = 0

    def count(self, document: Any, model: Any, path: Path, depth: int) -> None:
        plugin = model.getPlugin("comp")
        for submodel in plugin.getListOfSubmodels() if plugin else ():
            self._instance(document, submodel.getModelRef(), path, depth + 1)

    def _instance(self, document: Any, reference: str, path: Path, depth: int) -> None:
        self.instances += 1
        if self.instances > MAX_SUBMODELS or depth > MAX_DEPTH:
            cause = (
                f"it has more than {MAX_SUBMODELS} submodels, or they nest over {MAX_DEPTH} deep"
            )
            raise SympatryError(cause, "Look for a model that contains itself.", self.place)
        plugin = document.getPlugin("comp")
        main = document.getModel()
        if external := plugin and plugin.getExternalModelDefinition(reference):
            path = self._beside(path, external.getSource())
            if path not in self.documents:
                self.documents[path] = self.opened(path)
            self._instance(self.documents[path], external.getModelRef(), path, depth + 1)
        elif model := plugin and plugin.getModelDefinition(reference):
            self.count(document, model, path, depth)
        elif reference in ("", main.getId()):
            self.count(document, main, path, depth)
        else:
            raise SympatryError(f"no model is called '{reference}'", "Define it.", self.place)

    def _beside(self, path: Path, source: str) -> Path:
        if re.match(r"(?!file:)[a-zA-Z][\w+.-]+:", source):
            cause = f"the submodel at '{source}' is not fetched"
            raise SympatryError(cause, "Save it beside this file, and give its name.", self.place)
        return path.parent / re.sub(r"^file:(//)?", "", source)
