"""The sign of the rightmost eigenvalue of an irreducible Metzler matrix, from its principal minors.

That eigenvalue is real (Perron and Frobenius), and is negative exactly if the leading principal
minors of minus the matrix are positive. Where all but the last are positive, its sign is opposite
to that of the last; and where one of those is not, it is positive, since the matrix is irreducible
(Berman and Plemmons 1994, chapter 6).
"""

from __future__ import annotations

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.matrices import components, determinant, submatrix
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula
from sympatry.symbolic.logic.proofs import require
from sympatry.symbolic.logic.region import Region
from sympatry.symbolic.structure.jacobians import Rows


def growth_conditions(matrix: Rows, region: Region) -> tuple[Formula, Formula, dict[str, object]]:
    """Where that eigenvalue is negative, where it is positive, and the minors; or `NotShown`."""
    # A block of a Jacobian may fall apart once the coordinates are put in.
    require(len(components(matrix)) == 1, "the variables do not all reach each other")
    links = [
        entry
        for i, row in enumerate(matrix)
        for j, entry in enumerate(row)
        if i != j and not entry.is_zero()
    ]
    require(
        all(_is_positive(entry, region) for entry in links),
        "an entry off the diagonal may not be positive",
    )
    *leading, whole = _leading_minors(matrix, region)
    parts_decay = fm.all_of(region.sign_is(minor, sg.POSITIVE) for minor in leading)
    decays = parts_decay & region.sign_is(whole, sg.POSITIVE)
    grows = ~parts_decay | region.sign_is(whole, sg.NEGATIVE)
    return (
        decays,
        grows,
        {f"minor {order}": minor for order, minor in enumerate([*leading, whole], start=1)},
    )


def _is_positive(entry: Ratio, region: Region) -> bool:
    """A sample settles most blocks that are not of this kind."""
    return (
        not sg.of_product(entry.parts, region.seen) & sg.NEGATIVE
        and region.signs_of(entry) == sg.POSITIVE
    )


def _leading_minors(matrix: Rows, region: Region) -> list[Ratio]:
    """Of minus the matrix, with the variables in an order that makes as many as it can plainly positive."""
    negated = [[-entry for entry in row] for row in matrix]
    order: list[int] = []
    minors = []
    while len(order) < len(matrix):
        options = []
        for i in range(len(matrix)):
            if i not in order:
                minor = determinant(submatrix(negated, [*order, i]))
                options.append(
                    (
                        sg.of_product(minor.parts, region.evident) != sg.POSITIVE,
                        minor.size,
                        i,
                        minor,
                    )
                )
        *_, chosen, minor = min(options, key=lambda option: option[:3])
        order.append(chosen)
        minors.append(minor)
    return minors
