"""Tables as people keep them: in text files, workbooks and data frames.

Each of the three becomes a `Table` of cells as text, and from there all take one way. `headers`
finds where the data begins. `sites`, `matrices`, `links` or `contests` reads it, with `strays` to
tell records from totals and notes. Whatever is left out or guessed is recorded in the table.
"""
