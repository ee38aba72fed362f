"""The models of published papers, written with the public API."""

from __future__ import annotations

from importlib.resources import files

from sympatry.symbolic.language.parser import parse
from sympatry.symbolic.model import Model

MODELS = ("li2021",)


def model(name: str) -> Model:
    return parse(files(__name__).joinpath(f"{name}.model").read_text(encoding="utf-8"), name=name)
