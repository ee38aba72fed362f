"""Conditions on the signs of polynomials: deciding them and shortening them."""
