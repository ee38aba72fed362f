"""The compiled loops of the simulators, and the code that writes those that depend on a model."""

from __future__ import annotations

import hashlib
from functools import cache
from importlib.resources import files


@cache
def version() -> str:
    """A digest of what generated kernels import. Each one holds it, since numba's cache does not follow imports."""
    modules = ((__package__, "chance"), (__package__, "intervals"), ("sympatry.numeric.kernels", "machine"))
    sources = (files(package).joinpath(f"{name}.py").read_bytes() for package, name in modules)
    return hashlib.sha256(b"".join(sources)).hexdigest()[:16]
