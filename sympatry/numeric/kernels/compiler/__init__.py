"""A compiler from a small part of Python to machine code, by way of LLVM.

Numba takes seconds to compile a kernel, and a kernel that holds a model's rates must be compiled
after each edit of the model. This takes about a tenth of a second, because it does far less: it
writes every call out in place, allocates nothing, and leaves all optimising to LLVM's back end.

A kernel may use numbers, tuples, arrays that it is given, `if`, `while`, `for`, the
functions of `library.py`, and other Python functions that keep to the same. Arithmetic is that of
IEEE 754, in the order written: nothing raises, and whole numbers wrap around at 64 bits. A variable
that a loop carries must start with the kind of number that it will hold. An index is not checked,
and counts from the end only if it is a negative constant.
"""
