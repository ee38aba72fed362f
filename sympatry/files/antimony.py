"""Antimony, which its makers' library turns into SBML."""

from __future__ import annotations

import re
import subprocess
import sys
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

from sympatry.symbolic.errors import Place, SympatryError
from sympatry.symbolic.models.model import Model

SUFFIXES = (".ant", ".antimony")
MAX_SECONDS = 60

# Lines that only Antimony has. None is a statement of the model language.
_OWN_LINE = re.compile(
    r"^(?:(?:model|module) +\*?\w+ *(?:\(.*\))?|end|(?:species|compartment) +\$?\w.*) *(?://.*)?$",
    re.M,
)
_REFUSED = 3  # the exit status for a text that the library cannot read
# The library keeps every model that it has read, and can crash, so it gets a process of its own.
_PROGRAM = f"""
import sys, antimony
antimony.addDirectory(sys.argv[1])
is_read = antimony.loadAntimonyString(sys.stdin.buffer.read().decode()) >= 0
sbml = is_read and antimony.getSBMLString(antimony.getMainModuleName())
sys.stdout.buffer.write((sbml or antimony.getLastError()).encode(errors="replace"))
sys.exit(0 if sbml else {_REFUSED})
"""


def is_antimony(text: str) -> bool:
    return bool(_OWN_LINE.search(text.replace("\r", "\n")))


def read_antimony(text: str, name: str, folder: Path) -> Model:
    """What the text imports is looked for in `folder`."""
    from sympatry.files.sbml.reading import read_sbml_text

    if find_spec("antimony") is None:
        remedy = "Install it with: pip install antimony python-libsbml"
        raise SympatryError("Antimony needs the package antimony", remedy, Place(name))
    sbml = _as_sbml(re.sub("\r\n?", "\n", text).replace("\xa0", " ") + "\n", name, folder)
    try:
        model = read_sbml_text(re.sub(r"\A\s*<\?xml[^>]*\?>", "", sbml), name)
    except SympatryError as error:
        # The lines of the SBML are not the user's.
        raise SympatryError(error.cause, error.remedy, Place(name)) from None
    # The library puts species that have no compartment in one of size 1.
    if "default_compartment" in model._names and "default_compartment" not in text:
        model = model.substitute(default_compartment=1)
        model = model._changed(size=None) if model.size == 1 else model
    places = {key: replace(place, line=None) for key, place in model._places.items()}
    return model._changed(_places=places)


def _as_sbml(text: str, name: str, folder: Path) -> str:
    # With -P, a file antimony.py in the user's folder is not taken for the library.
    command = [sys.executable, "-P", "-c", _PROGRAM, str(folder)]
    given = text.encode(errors="replace")
    try:
        done = subprocess.run(command, input=given, capture_output=True, timeout=MAX_SECONDS)
    except subprocess.TimeoutExpired:
        cause = f"Antimony's library has not read it in {MAX_SECONDS} s"
        raise SympatryError(cause, "Use fewer submodels.", Place(name)) from None
    output = done.stdout.decode(errors="replace")
    if done.returncode == 0:
        return output
    if done.returncode != _REFUSED:
        remedy = "Look for deep nesting, or a file that imports itself."
        raise SympatryError("Antimony's library failed on it", remedy, Place(name))

    place = Place(name)
    lines = text.split("\n")
    if found := re.match(r"Error in model string, line (\d+):\s*", output):
        number = min(int(found[1]), len(lines))
        place = Place(name, number, lines[number - 1].strip())
        output = output[found.end() :]
    cause = f"this is not valid Antimony: {' '.join(output.split()).rstrip('.')}"
    raise SympatryError(cause, "Mend it as that says.", place)
