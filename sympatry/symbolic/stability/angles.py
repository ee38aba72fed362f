"""What the prover is told of an angle that is known by its cosine and its sine."""

from __future__ import annotations

from collections.abc import Iterator

import sympy as sp

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula
from sympatry.symbolic.structure.system import System


def known_of_angle(system: System, theta: Ratio, cosine: Ratio, sine: Ratio) -> Formula:
    """Polynomial conditions that hold of the θ with this cosine and sine, and 0 < θ < 2π."""
    pi = system.ratio(sp.pi)
    # Where the sine is not negative, θ is acos of the cosine. That falls, and is π/2 at zero.
    upper = [
        fm.sign_is(pi - theta, sg.NON_NEGATIVE),
        fm.sign_is(theta - sine, sg.POSITIVE),
        _same_sign(pi - theta * 2, cosine),
        # It is convex left of zero, and concave right of it.
        fm.sign_is((pi - theta * 2 - cosine * 2) * cosine, sg.NON_NEGATIVE),
        fm.sign_is((theta * 2 - pi + pi * cosine) * cosine, sg.NON_NEGATIVE),
        *_against_inverse_functions(system, theta, cosine),
    ]
    lower = fm.sign_is(theta - pi, sg.POSITIVE) & fm.sign_is(pi * 2 - theta, sg.POSITIVE)
    is_lower = fm.sign_is(sine, sg.NEGATIVE)
    return fm.sign_is(theta, sg.POSITIVE) & ((is_lower & lower) | (~is_lower & fm.all_of(upper)))


def _against_inverse_functions(system: System, theta: Ratio, cosine: Ratio) -> Iterator[Formula]:
    """How a θ up to π compares with each acos and asin that a claim mentions."""
    pi = system.ratio(sp.pi)
    right_angle = system.ratio(sp.pi / 2)
    for index in system.translator.irrational:
        meaning = system.translator.meanings[index]
        is_inverse = isinstance(meaning, sp.acos | sp.asin)
        if not is_inverse or index in system.functions or not system.knows(meaning.args[0]):
            continue
        value = Ratio(system.ring.gen(index))
        argument = system.ratio(meaning.args[0])
        angle = value if isinstance(meaning, sp.acos) else right_angle - value
        has_no_value = ~fm.sign_is(argument**2 - 1, sg.NON_POSITIVE)
        yield has_no_value | _same_sign(theta - angle, argument - cosine)
        yield has_no_value | _same_sign(theta + angle - pi, -argument - cosine)


def _same_sign(left: Ratio, right: Ratio) -> Formula:
    return fm.some_of(fm.sign_is(left, sign) & fm.sign_is(right, sign) for sign in sg.SINGLE)
