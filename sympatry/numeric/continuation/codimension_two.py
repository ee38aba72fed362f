"""The points of codimension two on a curve, by test functions that change sign (Kuznetsov 2004, §10.3)."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import lru_cache, partial
from itertools import combinations

import numpy as np
from scipy.optimize import brentq

from sympatry.numeric.continuation import hopf
from sympatry.numeric.continuation.loci import Node
from sympatry.numeric.continuation.steady import TINY

Test = Callable[[Node], float]

_LOCATED = 1e-13  # in the length of a step
# A test function that has a pole, or is only noise, does not shrink by this much where it turns.
_SHRINKS = 1e-5
_NOISE = 1e-9  # relative to the terms of a coefficient
_ON_THE_AXIS = 1e-6  # relative to the largest eigenvalue


def located(before: Node, length: float, test: Test) -> Node | None:
    """The point within a step at which the test is zero."""

    def value(distance: float) -> float:
        node = before.locus.further(before, distance)
        if node is None:
            raise ValueError
        return test(node)

    with suppress(ValueError, RuntimeError, np.linalg.LinAlgError):
        return before.locus.further(before, brentq(value, 0, length, xtol=_LOCATED))
    return None


def special_points(before: Node, length: float, after: Node) -> Iterator[tuple[str, Node]]:
    for kind, test in _tests(before).items():
        with suppress(np.linalg.LinAlgError):
            ends = test(before), test(after)
            is_noise = kind == "bautin" and max(map(abs, ends)) < _NOISE
            if ends[0] * ends[1] < 0 and not is_noise and (node := located(before, length, test)):
                is_a_zero = abs(test(node)) <= _SHRINKS * max(map(abs, ends))
                if is_a_zero and _is_what_it_seems(kind, node):
                    yield kind, node


def _tests(before: Node) -> dict[str, Test]:
    if before.locus.kind == "hopf":
        return {
            "bogdanov-takens": lambda node: node.pair,
            "bautin": partial(_lyapunov, size=abs(_terms_of_lyapunov(before)).sum()),
            "fold-hopf": _other_zero,
            "double-hopf": _other_pair,
        }
    if before.locus.kind == "fold" and before.basis.size:
        left = before.basis @ np.linalg.svd(before.jacobian)[0][:, -1]
        return {
            "cusp": lambda node: _bend(node, left),
            "bogdanov-takens": _other_zero,
            "fold-hopf": _other_pair,
        }
    return {}


def _other_zero(node: Node) -> float:
    if node.locus.kind == "fold":
        # Near a double zero the two are hard to tell apart, but this coefficient is smooth.
        return float(np.poly(node.jacobian)[-2].real)
    return float(node.other_eigenvalues.prod().real)


def _other_pair(node: Node) -> float:
    return float(np.prod([a + b for a, b in combinations(node.other_eigenvalues, 2)]).real)


def _bend(node: Node, like: np.ndarray) -> float:
    """The quadratic coefficient of a fold, with a left eigenvector that points as `like` does."""
    lefts, _, rights = np.linalg.svd(node.jacobian)
    left = node.basis @ lefts[:, -1]
    second, _ = node.locus.steady.higher_derivatives(
        node.u, node.basis @ rights[-1], node.locus.face
    )
    return float(left @ second.real * np.sign(left @ like))


def _lyapunov(node: Node, size: float) -> float:
    """The first Lyapunov coefficient, bounded by the size of its terms here and at the node before."""
    terms = _terms_of_lyapunov(node)
    return float(terms.sum().real / (abs(terms).sum() + size + TINY))


@lru_cache(maxsize=4)  # each node ends one step, and begins the next
def _terms_of_lyapunov(node: Node) -> np.ndarray:
    if node.pair <= 0:
        return np.zeros(1)
    locus = node.locus
    pair = hopf.nearest_pair(locus.steady, node.u, locus.face, 1j * np.sqrt(node.pair))
    assert pair
    with suppress(np.linalg.LinAlgError):
        return hopf.terms_of_lyapunov(locus.steady, node.u, pair)
    return np.zeros(1)


def _is_what_it_seems(kind: str, node: Node) -> bool:
    """Two real eigenvalues may also sum to zero, and a curve may end where it leaves the domain."""
    if kind == "bogdanov-takens" and node.locus.kind == "hopf":
        node = Node(node.locus, node.u, node.tangent, 0.0)
    if node.locus.room(node) < 0:
        return False
    if kind != "double-hopf" and (kind, node.locus.kind) != ("fold-hopf", "fold"):
        return True
    values = node.other_eigenvalues
    tolerance = _ON_THE_AXIS * abs(values).max()
    return bool(((abs(values.real) < tolerance) & (values.imag > tolerance)).any())
