"""The arguments for where the eigenvalues of a block lie. They are tried in order, and the last always applies."""

from sympatry.symbolic.stability.arguments import (
    diagonal,
    fold,
    jury,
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
ARGUMENTS_FOR_MAPS = [jury.prove_of_non_negative, jury.prove]
# The others read the terms of the rates, which must be rational.
ARGUMENTS_FOR_FUNCTIONS = [trace.prove, metzler.prove, routh_hurwitz.prove]
