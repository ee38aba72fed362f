"""The layout and the JSON of one equilibrium."""

from __future__ import annotations

from typing import Any

from sympatry.symbolic.presentation.document import Document
from sympatry.symbolic.tables.layouts import equilibria
from sympatry.symbolic.tables.lists import Equilibrium


def document(point: Equilibrium) -> Document:
    return [equilibria.grid([point])]


def data(point: Equilibrium) -> dict[str, Any]:
    return equilibria.point_data(point)
