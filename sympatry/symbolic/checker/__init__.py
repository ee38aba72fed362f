"""The checker of certificates. It shares nothing with the engine but the parser of the language.

Read it in this order: `arithmetic`, `signs`, `reading`, `hints`, then `equilibria`, `stability`,
`bounds` and `orbits`, which have the theorems, and last `claims`.
"""
