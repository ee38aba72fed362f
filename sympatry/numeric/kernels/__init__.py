"""Compiled kernels: source generated from a model, and the cache that keeps it."""
