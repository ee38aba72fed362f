"""Find and name the points of a branch at which an eigenvalue crosses the imaginary axis."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Literal

import numpy as np
from scipy import linalg, optimize

from sympatry.numeric.continuation.curves import Curve, Node
from sympatry.numeric.continuation.steady import Steady
from sympatry.numeric.functions import Array

Kind = Literal["fold", "branch", "hopf"]

_DEGENERATE = 1e-7  # a Lyapunov coefficient below this, relative to its terms, counts as zero


@dataclass(frozen=True, eq=False)
class Crossing:
    kind: Kind
    node: Node
    curve: Curve


def with_crossings(curve: Curve, nodes: list[Node], ends: tuple[str, str]) -> tuple[list[Node], list[Crossing]]:
    """The nodes with the crossings put in. Real parts are watched, so a neutral saddle is never mistaken for one."""
    result, found = [], []
    for position, (a, b) in enumerate(pairwise(nodes)):
        crossings = list(_crossings(curve, a, b)) if a.unstable != b.unstable else []
        # Where a branch leaves the domain an eigenvalue may vanish, but that is the other branch's to report.
        exits = [
            n
            for n, at, end in zip((a, b), (0, len(nodes) - 2), ends, strict=True)
            if position == at and "domain" in end
        ]
        crossings = [
            c for c in crossings if c.kind == "hopf" or all(np.abs(c.node.v - n.v).max() > 1e-5 for n in exits)
        ]
        crossings = [
            c for c in crossings if min(abs(c.node.u[-1] - end) for end in curve.bounds) > 1e-9 * curve.scale[-1]
        ]
        found += sorted(crossings, key=lambda crossing: np.linalg.norm(crossing.node.v - a.v))
        result += [a, *(c.node for c in found[len(found) - len(crossings) :] if c.node not in (a, b))]
    return [*result, nodes[-1]], found


def _crossings(curve: Curve, a: Node, b: Node) -> Iterator[Crossing]:
    idle = min(int((np.abs(n.eigenvalues.real) <= n.tolerance).sum()) for n in (a, b))  # always on the axis
    seen: list[Node] = []
    for rank in range(min(a.unstable, b.unstable), max(a.unstable, b.unstable)):

        def real_part(node: Node, rank: int = rank) -> float:
            ordered = np.sort(node.eigenvalues.real)[::-1]
            return ordered[rank] + ordered[min(rank + idle, len(ordered) - 1)]

        node = curve.locate(a, b, real_part)
        if any(np.abs(node.v - other.v).max() < 1e-7 for other in seen):
            continue
        seen.append(node)
        size = max(np.abs(n.eigenvalues).max() for n in (a, b))
        on_axis = node.eigenvalues[np.argsort(np.abs(node.eigenvalues.real))[: idle + 1]]
        if abs(real_part(node)) > 1e-3 * max(abs(real_part(a)), abs(real_part(b))) + 1e-8 * size:
            continue  # it jumped across, at a pole or a kink in the rates
        if np.abs(on_axis).min() > 1e-6 * size and np.abs(on_axis.imag).min() > 0:
            yield Crossing("hopf", node, curve)
        elif a.tangent[-1] * b.tangent[-1] <= 0 and abs(node.tangent[-1]) < 1e-6:
            yield Crossing("fold", node, curve)
        else:
            yield Crossing("branch", _polished(curve, node, a), curve)


def _polished(curve: Curve, node: Node, near: Node) -> Node:
    """Where two branches of one face cross, Newton's method is singular. Moore's (1980) system is not."""
    steady, size, u = curve.steady, len(curve.face), node.u.copy()

    def parts(v: Array) -> tuple[Array, Array]:
        u[curve.index] = v * curve.scale
        rows = steady.on_face(steady.table(u), curve.face)
        return rows[:, 0], rows[:, curve.index + 1] * curve.scale

    def residual(unknowns: Array) -> Array:
        v, left, slack = unknowns[: size + 1], unknowns[size + 1 : -1], unknowns[-1]
        value, slopes = parts(v)
        return np.concatenate([value / unit + slack * left, slopes.T @ left / unit, [left @ left - 1]])

    if not size:
        return node
    unit = np.abs(parts(near.v)[1]).max()
    vectors, singular, _ = np.linalg.svd(parts(node.v)[1])
    found = optimize.root(residual, [*node.v, *vectors[:, -1], 0], tol=1e-14)
    v = found.x[: size + 1]
    if singular[-1] > 1e-4 * unit or np.abs(found.fun).max() > 1e-12 or np.abs(v - node.v).max() > 1e-4:
        return node
    parts(v)
    return Node(u, v, near.tangent, steady.eigenvalues(u, steady.table(u)))


def critical_pair(steady: Steady, u: Array) -> tuple[float, Any, Any, Any]:
    """At a Hopf point: ω, the basis of the free directions, and in it J and the eigenvectors q and p, with p̄·q = 1."""
    table = steady.table(u)
    basis = steady.basis(table)
    matrix = basis.T @ steady.jacobian(u, table) @ basis
    values, left, right = linalg.eig(matrix, left=True)
    k = np.argmin(np.where(values.imag > 0, np.abs(values.real), np.inf))
    return values[k].imag, basis, matrix, (right[:, k], left[:, k] / np.vdot(right[:, k], left[:, k]))


def first_lyapunov(steady: Steady, u: Array, width: float) -> tuple[float, float, str]:
    """The frequency, the first Lyapunov coefficient (Kuznetsov 2004, Eq. 5.39), and what its sign means."""
    omega, basis, matrix, (q, p) = critical_pair(steady, u)

    def along(v: Any) -> Any:
        return steady.along(u, basis @ v) @ basis

    def second(v: Any, w: Any) -> Any:
        size = np.linalg.norm(w) or 1.0
        return size * (along(v + w / size)[0] - along(v - w / size)[0]) / 4

    third = (along(q + q.conj())[1] - along(q - q.conj())[1] - 2 * along(q.conj())[1]) / 6
    try:
        mean = np.linalg.solve(matrix, second(q, q.conj()))
        double = np.linalg.solve(2j * omega * np.eye(len(q)) - matrix, second(q, q))
    except np.linalg.LinAlgError:
        return omega, 0.0, "degenerate"
    terms = np.array([np.vdot(p, term) for term in (third, -2 * second(q, mean), second(q.conj(), double))])
    total = terms.sum().real
    # All the terms may vanish together, as in van der Pol's oscillator; a little further on they have their size.
    further = np.nan_to_num(np.abs(steady.along(np.append(u[:-1], u[-1] + 1e-4 * width), basis @ q)))
    is_clear = abs(total) > _DEGENERATE * (
        np.abs(terms).sum() + 1e-2 * (further[1].max() + further[0].max() ** 2 / omega)
    )
    return omega, total / (2 * omega), "degenerate" if not is_clear else "supercritical" if total < 0 else "subcritical"
