"""The layer for floating-point work. It may import `sympatry.symbolic`."""
