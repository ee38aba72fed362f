"""Polynomials, rational functions and real algebraic numbers, on FLINT."""
