"""The characteristic function of a delay equation, det(λ − A − Σ B·exp(−λτ)), in factors."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from sympatry.symbolic.algebra.matrices import blocks
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.stability.characteristic import Monic, factored
from sympatry.symbolic.stability.jacobians import ByDelay
from sympatry.symbolic.structure.jacobians import Rows
from sympatry.symbolic.structure.system import System
from sympatry.symbolic.structure.terms import by_monomials


@dataclass(frozen=True)
class Quasipolynomial:
    """P(λ) + Σ Q(λ)·exp(−λ·lag). P is monic, and each Q has a lower degree.

    `present` has the coefficients of P after its leading 1. Those of each Q are as many, and come
    with the lag, which is a sum of the model's delays.
    """

    present: Monic
    delayed: tuple[tuple[Ratio, Monic], ...]

    @property
    def undelayed(self) -> Monic:
        """The polynomial that is left if every lag is zero."""
        columns = zip(self.present, *(q for _, q in self.delayed), strict=True)
        return tuple(sum(rest, first) for first, *rest in columns)


def delayed_blocks(system: System, matrices: ByDelay) -> list[Rows]:
    """The irreducible blocks of A + Σ B·z, in which a generator z stands for each exp(−λτ)."""
    whole, *pasts = matrices.values()
    for index, past in zip(system.decays, pasts, strict=True):
        z = Ratio(system.ring.gen(index))
        pairs = zip(whole, past, strict=True)
        whole = [[a + z * b for a, b in zip(*rows, strict=True)] for rows in pairs]
    return sorted(blocks(whole), key=len)


def quasipolynomials(system: System, block: Rows) -> Iterator[Quasipolynomial]:
    zero = Ratio(system.ring.constant(0))
    lags = [system.ratio(lag) for lag in system.problem.delays]
    for monic in factored(system, block):
        by_powers: dict[tuple[int, ...], list[Ratio]] = {}
        for position, coefficient in enumerate(monic):
            for term in by_monomials(coefficient, system.decays):
                powers = tuple(int(term.top.degrees()[z]) for z in system.decays)
                value = term.rewritten(lambda poly: poly.subs(dict.fromkeys(system.decays, 1)))
                by_powers.setdefault(powers, [zero] * len(monic))[position] = value
        present = by_powers.pop((0,) * len(lags), [zero] * len(monic))
        delayed = []
        for powers, q in sorted(by_powers.items()):
            lag = sum((lag * power for lag, power in zip(lags, powers, strict=True)), zero)
            delayed.append((lag, tuple(q)))
        yield Quasipolynomial(tuple(present), tuple(delayed))


def on_the_axis(descending: Sequence[Ratio], u: Ratio) -> tuple[Ratio, Ratio]:
    """The real part of a polynomial at λ = iω, and its imaginary part over ω, with u = ω²."""
    parts = [u * 0, u * 0]
    for power, coefficient in enumerate(reversed(descending)):
        parts[power % 2] += coefficient * (-u) ** (power // 2)
    return parts[0], parts[1]
