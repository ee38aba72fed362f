"""What an argument for stability is asked."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from sympatry.symbolic.stability.blocks import Block

Spectrum = Literal["all left", "some right", "some left"]


@dataclass(frozen=True)
class StabilityQuestion:
    """Where do the eigenvalues of this block lie so, strictly to that side of the imaginary axis?

    The answer is a condition that holds exactly there, given that the equilibrium exists. It may
    mention the parameters and the equilibrium's coordinates.
    """

    spectrum: Spectrum
    block: Block
