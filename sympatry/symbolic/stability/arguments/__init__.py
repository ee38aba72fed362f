"""The arguments for where the eigenvalues of a block lie. They are tried in order, and the last always applies."""

from sympatry.symbolic.stability.arguments import (
    diagonal,
    fold,
    metzler,
    routh_hurwitz,
    trace,
    unexpanded,
)

ARGUMENTS = [
    trace.prove,
    metzler.prove,
    fold.prove,
    diagonal.prove,
    unexpanded.prove,
    routh_hurwitz.prove,
]
