"""Sets of variables whose rates depend on no others."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from sympatry.symbolic.algebra.ratios import Ratio


def subsystems(rates: Mapping[int, Ratio], variables: Sequence[int]) -> list[list[int]]:
    """For each variable, the least such set that holds it. The small ones come first."""
    found = []
    for x in variables:
        reached = [x]
        for y in reached:
            reached += [z for z in variables if z in rates[y].generators and z not in reached]
        if sorted(reached) not in found:
            found.append(sorted(reached))
    return sorted(found, key=len)
