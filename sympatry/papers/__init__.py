"""The models of published papers, written with the public API."""

from __future__ import annotations

from importlib.resources import files

from sympatry.symbolic.language.parser import parse
from sympatry.symbolic.model import Model
from sympatry.symbolic.networks.ranked import ranked_species

MODELS = ("li2021",)


def model(name: str) -> Model:
    """The general model that the paper's is a case of, and then the paper's own names and values."""
    own = files(__name__).joinpath(f"{name}.model").read_text(encoding="utf-8")
    return parse(f"{ranked_species(2)}{own}", name=name)
