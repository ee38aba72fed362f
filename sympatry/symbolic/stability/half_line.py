"""Whether a polynomial is negative somewhere on the positive half-line, by its coefficients.

Wavenumbers and frequencies both come as the positive roots of such polynomials.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.polynomials import TooLargeError
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula

SignOf = Callable[[Ratio, sg.Signs], Formula]  # the condition that a value has such a sign


def dips(
    ascending: Sequence[Ratio], sign: SignOf, touching: bool = False
) -> tuple[Formula, Formula]:
    """A sufficient and a necessary condition that it is negative at some q > 0.

    With `touching`, that it is negative or zero. Up to degree 3 the two are the same.
    """
    c = list(ascending)
    if not c:
        is_zero = fm.TRUE if touching else fm.FALSE
        return is_zero, is_zero
    # Near zero it has the sign of its first coefficient, and far out that of its last.
    sufficient = necessary = sign(c[0], sg.NEGATIVE) | sign(c[-1], sg.NEGATIVE)
    ends_positive = sign(c[0], sg.POSITIVE) & sign(c[-1], sg.POSITIVE)
    cases = [(ends_positive, None), (sign(c[0], sg.ZERO), c[1:]), (sign(c[-1], sg.ZERO), c[:-1])]
    for case, shorter in cases:
        if case == fm.FALSE or sufficient == fm.TRUE:
            continue
        found = _between(c, sign, touching) if shorter is None else dips(shorter, sign, touching)
        sufficient |= case & found[0]
        necessary |= case & found[1]
    return sufficient, necessary


def _between(c: Sequence[Ratio], sign: SignOf, touching: bool) -> tuple[Formula, Formula]:
    """The same, where it is positive at both ends."""
    # By Descartes' rule, a positive root needs a negative coefficient.
    changes_sign = fm.some_of(sign(coefficient, sg.NEGATIVE) for coefficient in c[1:-1])
    if changes_sign == fm.FALSE:
        return fm.FALSE, fm.FALSE
    try:
        # The rule is exact if all roots are real.
        are_real = sign(_discriminant(c), sg.NON_NEGATIVE if touching else sg.POSITIVE)
    except TooLargeError:
        return fm.FALSE, changes_sign
    return changes_sign & are_real, changes_sign & are_real


def _discriminant(ascending: Sequence[Ratio]) -> Ratio:
    if len(ascending) == 3:
        c, b, a = ascending
        return b**2 - a * c * 4
    if len(ascending) == 4:
        d, c, b, a = ascending
        gains = a * b * c * d * 18 + (b * c) ** 2
        return gains - b**3 * d * 4 - a * c**3 * 4 - (a * d) ** 2 * 27
    raise TooLargeError
