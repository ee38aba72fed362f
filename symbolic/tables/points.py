"""An exact point as an `Equilibrium`, with its eigenvalues placed exactly."""

from __future__ import annotations

import math
from collections.abc import Sequence

import mpmath

from sympatry.symbolic.algebra.exact import ExactPoint, to_mpf
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.algebra.spectrum import Eigenvalue, spectrum
from sympatry.symbolic.named import Named
from sympatry.symbolic.structure.jacobians import plain_jacobian, without_totals
from sympatry.symbolic.structure.system import System
from sympatry.symbolic.tables.results import Equilibrium


def certified(system: System, support: Sequence[int], point: ExactPoint, digits: int) -> Equilibrium:
    jacobian = without_totals(system, plain_jacobian(system, support), support)
    bits = math.ceil(digits * math.log2(10)) + 8
    found = spectrum(jacobian, point, system.eigenvalue, bits)
    variables = system.problem.variables
    coordinates = (point.number(Ratio(system.ring.gen(x)), system.translator) for x in system.variables)
    left, right = any(z.real < 0 for z in found), any(z.real > 0 for z in found)
    return Equilibrium(
        support=tuple(variables[x] for x in support),
        point=Named(zip(variables, coordinates, strict=True)),
        eigenvalues=_rounded(found, bits),
        stability="unstable" if right else "stable" if all(z.real < 0 for z in found) else "marginal",
        saddle=left and right,
        _values=system.problem.values,
    )


def _rounded(eigenvalues: Sequence[Eigenvalue], bits: int) -> tuple[mpmath.mpc, ...]:
    with mpmath.workprec(bits):
        numbers = [mpmath.mpc(to_mpf(z.real), to_mpf(z.imaginary)) for z in eigenvalues]
    return tuple(sorted(numbers, key=lambda z: (-float(z.real), -float(z.imag))))
