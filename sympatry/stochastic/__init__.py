"""The layer for work with chance. It may import `sympatry.numeric` and `sympatry.symbolic`."""
