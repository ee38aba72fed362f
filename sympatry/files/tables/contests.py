"""A tournament from a list of contests.

Species i replaces j at the rate (wins − losses)/contests, counted over all their meetings. So a
draw weakens the advantage, and a pair that met often counts no more than one that met once.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction

from sympatry.files.tables import headers, strays, titles
from sympatry.files.tables.cells import is_number, words
from sympatry.files.tables.links import ends_of
from sympatry.files.tables.listing import Listing, doubt_near_twins, labels_in_order
from sympatry.files.tables.results import RESULT_WORDS, Judge, Results
from sympatry.files.tables.table import Row, Table, counted


def contests_in(table: Table) -> Listing | None:
    """The rates both ways for each pair that met. None unless a header speaks of results."""
    rows = table.rows
    start = next(
        (k for k in range(min(len(rows) - 1, headers.MOST_HEADING)) if _heads(rows, k)), None
    )
    if start is None:
        return None
    headers.start_at(table, start)
    header = headers.aligned(table.rows[0], table.rows[1:])
    reader = Results(table, header, table.rows[1:])
    body = strays.paired_records(table, header, table.rows[1:], reader.ends, reader.numeric)
    if not body:
        raise table.error("it has a header, and no contests", "Give a row for each contest.")
    judge = reader.judge(body)
    reader.doubt_draws(body)
    table.leave_out_columns(header.cells, reader.used)
    return _tournament(table, body, reader.ends, judge)


def _heads(rows: Sequence[Row], k: int) -> bool:
    """Whether the row is a header of results, and neither a title nor a contest that ended in a draw."""
    cells = rows[k].filled
    if any(map(is_number, cells)) or any(len(words(cell)) > 4 for cell in cells):
        return False
    named = frozenset().union(*map(words, cells))
    if {"winner", "loser"} <= named:
        # In one cell they are the corner of a matrix.
        return titles.end_columns(cells) is not None
    is_of_results = named & RESULT_WORDS
    ends_recur = any(
        set(cells[:2]) & set(row.filled[:2]) for row in rows[k + 1 : k + 4] if row.filled != cells
    )
    return bool(is_of_results) and len(cells) > 2 and not ends_recur


def _tournament(table: Table, body: Sequence[Row], ends: list[int], judge: Judge) -> Listing:
    firsts, seconds = ends_of(table, body, ends)
    leads: dict[tuple[str, str], Fraction] = defaultdict(Fraction)
    meetings: dict[tuple[str, str], Fraction] = defaultdict(Fraction)
    unsettled, alone = [], []
    for row, first, second in zip(body, firsts, seconds, strict=True):
        if first == second:
            alone.append(row)
        elif (tally := judge(row)) is None:
            unsettled.append(row)
        else:
            for pair, sign in (((first, second), 1), ((second, first), -1)):
                leads[pair] += sign * (tally.wins - tally.losses)
                meetings[pair] += sum(tally)
    table.leave_out("the contests of a species with itself", alone)
    table.leave_out("the contests without a result", unsettled, is_data=True)

    found = Listing(table, is_matrix=False, labels=labels_in_order(firsts, seconds))
    for pair, count in meetings.items():
        if count:
            found.add(*pair, str(leads[pair] / count), 0)
    size = len(found.labels)
    if unmet := (size * (size - 1) - len(found.cells)) // 2:
        table.remarks.append(f"took 0 for {counted(unmet, 'pair')} that never met")
    doubt_near_twins(table, found.labels)
    return found
