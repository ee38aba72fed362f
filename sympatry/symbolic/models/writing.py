"""A model in the model language."""

from __future__ import annotations

from typing import TYPE_CHECKING

from sympatry.symbolic.language.printer import write, write_number
from sympatry.symbolic.models.parts import Event

if TYPE_CHECKING:
    from sympatry.symbolic.models.model import Model


def as_text(model: Model) -> str:
    lines = []
    for part in model._dynamics:
        if isinstance(part, Event):
            lines.append(str(part))
        else:
            variable, rate = part
            lines.append(f"{model._kind.left_side(variable)} = {write(rate)}")
    if model.diffusion:
        entries = [f"{x.name} = {write(value)}" for x, value in model.diffusion.items()]
        lines.append(f"diffusion {', '.join(entries)}")
    lines += map(str, model.triggers)
    lines += [f"{name.name} = {write(value)}" for name, value in model.definitions.items()]
    listings = {"parameters": model._listed, "real": model.real, "output": model.outputs}
    for word, symbols in listings.items():
        if symbols:
            lines.append(f"{word} {', '.join(symbol.name for symbol in symbols)}")
    if model.size is not None:
        lines.append(f"size {write(model.size)}")
    lines += [f"assume {write(condition)}" for condition in model.assumptions]
    derived = model._derived
    for name, value in model.values.items():
        ending = " at start" if name in derived else ""
        lines.append(f"{name.name} = {write_number(value)}{ending}")
    lines += [f"claim {claim}" for claim in model.claims]
    return "\n".join(lines) + "\n"
