"""The arguments for where the eigenvalues of a block lie. They are tried in order, and the last always applies."""

from sympatry.symbolic.stability.arguments import diagonal, metzler, routh_hurwitz, trace

ARGUMENTS = [trace.prove, metzler.prove, diagonal.prove, routh_hurwitz.prove]
