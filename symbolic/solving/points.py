"""The equilibria of a branch at given numbers, with their eigenvalues placed exactly."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import mpmath

from sympatry.symbolic.algebra.exact import ExactPoint, fields, to_mpf
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.algebra.spectrum import Eigenvalue, spectrum
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.named import Named
from sympatry.symbolic.results import Equilibrium
from sympatry.symbolic.solving import faces
from sympatry.symbolic.solving.branches import Branch
from sympatry.symbolic.solving.jacobians import plain_jacobian, without_totals
from sympatry.symbolic.solving.system import System


def exact_points(system: System, branch: Branch) -> Iterator[ExactPoint]:
    """The members of a branch without free coordinates that lie in the domain."""
    wanted = faces.face(system, branch.support) & branch.condition & branch.defined
    for numbers in fields(branch.levels, system.constants):
        point = ExactPoint(numbers, branch.point)
        if point.is_defined() and fm.holds(wanted, point.sign):
            yield point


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
