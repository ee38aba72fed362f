"""Five published papers, as users of the public API: their models, an audit of each, and their figures."""

from __future__ import annotations

from importlib import import_module
from types import ModuleType

from sympatry.symbolic.errors import require_choice

PAPERS = {
    "li2021": "Li et al. (2021)",
    "zhang2021": "Zhang et al. (2021)",
    "masuda2006": "Masuda and Konno (2006)",
    "bauer2018": "Bauer and Frey (2018)",
    "rao2021": "Rao, Muyinda and De Baets (2021)",
}


def part_of(paper: str, part: str) -> ModuleType:
    require_choice(paper, PAPERS, "paper")
    return import_module(f"{__name__}.{part}.{paper}")
