"""The columns of a list of contests: who met, and what came of it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import combinations
from typing import NamedTuple

from sympatry.files.tables import headers, titles
from sympatry.files.tables.cells import as_label, is_missing, is_number, shortened, words
from sympatry.files.tables.table import Row, Table, listed

_WINS = {"win", "wins", "won", "victories"}
_LOSSES = {"loss", "losses", "lost", "lose", "loses", "defeats"}
_DRAWS = {"draw", "draws", "drawn", "tie", "ties", "tied", "standoff", "standoffs", "deadlock"}
_OUTCOMES = {"outcome", "result", "winner", "victor"}
_SCORES = {"score", "points", "goals"}
_COUNTS = {
    "n",
    "count",
    "times",
    "frequency",
    "freq",
    "number",
    "total",
    "contests",
    "trials",
    "games",
}
_SIDES = [("focal", "opponent"), ("home", "away"), ("white", "black"), ("resident", "invader")]
RESULT_WORDS = _WINS | _LOSSES | _OUTCOMES | _SCORES
_NO_WINNER = _DRAWS | {"none", "neither", "both", "coexistence", "coexist"}
_TRUTHS = {"true": "1", "yes": "1", "y": "1", "x": "1", "false": "0", "no": "0", "n": "0"}


class Tally(NamedTuple):
    """For the first contestant of a row."""

    wins: Fraction | int
    losses: Fraction | int
    draws: Fraction | int


_WIN, _LOSS, _DRAW = Tally(1, 0, 0), Tally(0, 1, 0), Tally(0, 0, 1)
_RESULTS = {
    **dict.fromkeys([*_WINS, "w", "1-0", "true", "yes"], _WIN),
    **dict.fromkeys([*_LOSSES, "l", "0-1", "false", "no"], _LOSS),
    **dict.fromkeys([*_NO_WINNER, "d", "t", "1/2-1/2", "½-½"], _DRAW),
}

# It gives None for a row whose result is missing.
Judge = Callable[[Row], Tally | None]


class Results:
    """The columns of a list of contests."""

    def __init__(self, table: Table, header: Row, body: Sequence[Row]) -> None:
        self.table = table
        self.header = header
        self.named = [words(title) for title in header.cells]
        winners, losers = self._headed({"winner"}), self._headed({"loser"})
        self.names_the_winner = bool(winners and losers)
        self.ends = titles.end_columns(header.cells) or self._contestants(body)
        self.used = list(self.ends)
        counts = self._headed(_WINS | _LOSSES | _SCORES)
        self.numeric = [k for k in counts if k not in self.ends and headers.holds_numbers(body, k)]

    def _headed(self, names: set[str]) -> list[int]:
        return [k for k, title in enumerate(self.named) if title & names]

    def _contestants(self, body: Sequence[Row]) -> list[int]:
        """Two columns that are headed alike, or else two of text that have names in common."""
        results = self._headed(_WINS | _LOSSES | _DRAWS | _OUTCOMES | _SCORES | _COUNTS)
        free = [k for k, title in enumerate(self.named) if title and k not in results][:20]
        texts = [k for k in free if not headers.holds_numbers(body, k)]
        alike = [pair for pair in titles.twin_columns(self.header.cells) if set(pair) <= set(free)]
        for first, second in _SIDES:
            sides = [[k for k in free if side in self.named[k]] for side in (first, second)]
            alike += [[sides[0][0], sides[1][0]]] if all(sides) else []
        values = {k: {row.at(k) for row in headers.first_block(body)} - {""} for k in texts}
        sharing = [[i, j] for i, j in combinations(texts, 2) if values[i] & values[j]]
        only = [columns for columns in (texts, free) if len(columns) == 2]
        found = [pair for pair in alike if set(pair) <= set(texts)] + sharing + alike + only
        if not found:
            raise self._error("it is not clear which columns name the contestants")
        return found[0]

    def _error(self, cause: str) -> Exception:
        remedy = "Head the columns species1, species2, wins, losses and draws; or winner and loser."
        return self.table.error(cause, remedy, self.header)

    def _of(self, names: set[str], side: int | None = None) -> int | None:
        """The column with one of these words. With `side`, it is that of contestant 0 or 1."""
        columns = [k for k in self._headed(names) if k not in self.ends]
        if side is not None:
            columns = [k for k in columns if self._side_of(k) == side]
        # Beside "wins" there may be a "win rate".
        columns = [k for k in columns if not self.named[k] & {"rate", "ratio", "percent"}]
        if len(columns) > 1:
            choices = " or ".join(f"'{self.header.cells[k]}'" for k in columns)
            raise self._error(f"it is not clear which column counts, {choices}")
        self.used += columns
        return columns[0] if columns else None

    def _side_of(self, column: int) -> int:
        """1 if the title has what tells the second contestant from the first, as s2.wins does."""
        first, second = (self.named[k] for k in self.ends)
        marks = self.named[column] & (second - first)
        is_marked = (
            self.named[column] & {"2", "b", "second"} and not self.named[column] & first - second
        )
        return int(bool(marks or is_marked))

    def judge(self, body: Sequence[Row]) -> Judge:
        if self.names_the_winner:
            return self._by_position()
        if self._headed(_WINS | _LOSSES) and self.numeric:
            return self._by_counts(body)
        if self._headed(_OUTCOMES | _WINS):
            return self._by_outcome(body)
        return self._by_scores()

    def doubt_draws(self, body: Sequence[Row]) -> None:
        """A draw that is only remarked on, in a column that is not read, is not counted as one."""
        unread = [k for k in range(len(self.named)) if k not in self.used]
        rows = [row for row in body if any(row.at(k).lower() in _DRAWS for k in unread)]
        if rows and self.names_the_winner:
            lines = self.table.lines([row.line for row in rows])
            self.table.doubts.append(
                f"a column that is not read has a draw on {lines}; head it result if it counts"
            )

    def _count(self, row: Row, column: int | None, otherwise: int = 0) -> Fraction | None:
        """None if it is missing. A blank among counts is none."""
        if column is None:
            return Fraction(otherwise)
        cell = _TRUTHS.get(row.at(column).lower(), row.at(column))
        if cell in ("", "-"):
            return None if otherwise else Fraction(0)
        if is_missing(cell):
            return None
        (number,) = self.table.numbers([cell], [row.line], "a count", "Give a number, or NA.")
        if number < 0:
            raise self.table.error(
                f"the count {cell} is negative", "Give how often it happened.", row
            )
        return Fraction(repr(float(number)))

    def _by_position(self) -> Judge:
        """The columns are winner and loser, and others may say how often, or that it was a draw."""
        times = self._of(_COUNTS | _WINS | {"weight"})
        losses = self._of(_LOSSES)
        draws = self._of(_DRAWS)
        outcome = self._of(_OUTCOMES - {"winner"})
        has_counts = times is not None and bool(self.named[times] & _WINS)

        def judge(row: Row) -> Tally | None:
            counts = self._count(row, times, 1), self._count(row, losses), self._count(row, draws)
            count, lost, drawn = counts
            if count is None or lost is None or drawn is None:
                return None
            if has_counts:
                return Tally(count, lost, drawn)
            is_draw = drawn or (outcome is not None and row.at(outcome).lower() in _NO_WINNER)
            return Tally(0, 0, count) if is_draw else Tally(count, lost, 0)

        return judge

    def _by_counts(self, body: Sequence[Row]) -> Judge:
        wins = self._first(self._of(_WINS, 0), self._of(_LOSSES, 1))
        losses = self._first(self._of(_LOSSES, 0), self._of(_WINS, 1))
        draws = self._of(_DRAWS)
        has_both = wins is not None and losses is not None
        if wins is None and losses is None:
            raise self._error("no column counts the wins")
        total = None if has_both and draws is not None else self._of(_COUNTS - {"number"})
        # Where a row is one contest, what was not won or drawn was lost.
        counted_columns = [k for k in (wins, losses, draws) if k is not None]
        marks = {row.at(k).lower() for row in body for k in counted_columns}
        are_flags = not has_both and all(x in ("0", "1", *_TRUTHS) or is_missing(x) for x in marks)

        def judge(row: Row) -> Tally | None:
            counts = [self._count(row, k) for k in (wins, losses, draws)]
            known = [count for count in counts if count is not None]
            contests = self._count(row, total, 1)
            if len(known) < 3 or contests is None or not any(row.at(k) for k in counted_columns):
                return None
            rest = contests - sum(known) if total is not None or are_flags else 0
            if rest < 0:
                cause = "this row has more results than contests"
                raise self.table.error(cause, "Correct the counts.", row)
            # The rest belongs to the result that has no column.
            known[[wins, losses, None].index(None)] += rest
            return Tally(*known)

        return judge

    @staticmethod
    def _first(column: int | None, other: int | None) -> int | None:
        return other if column is None else column

    def _by_outcome(self, body: Sequence[Row]) -> Judge:
        """One column has the name of the winner, or the result as a word or a code."""
        winners = self._headed({"winner", "victor"})
        column = self._of({"winner", "victor"} if winners else _OUTCOMES | _WINS)
        if column is None:
            raise self._error("no column has the results")
        times = self._of(_COUNTS - {"number"})
        outcomes = {as_label(row.at(column)) for row in body}
        results = _RESULTS | self._codes(outcomes, column, body)
        is_turned = self._side_of(column) == 1

        def judge(row: Row) -> Tally | None:
            cell = as_label(row.at(column))
            names = [as_label(row.at(k)) for k in self.ends]
            sides = [self.header.cells[k].lower() for k in self.ends]
            if cell in names and (winners or cell.lower() not in results):
                tally = (_WIN, _LOSS)[names.index(cell)]
            elif cell.lower() in sides:
                tally = (_WIN, _LOSS)[sides.index(cell.lower())]
            elif cell.lower() in results:
                wins, losses, draws = results[cell.lower()]
                tally = Tally(losses, wins, draws) if is_turned else Tally(wins, losses, draws)
            elif is_missing(cell):
                return None
            else:
                remedy = (
                    "Give the name of the winner, or win, loss or draw for the first of the two."
                )
                raise self.table.error(
                    f"the result '{shortened(cell)}' is not understood", remedy, row
                )
            count = self._count(row, times, 1)
            return None if count is None else Tally(*(count * part for part in tally))

        return judge

    def _codes(self, outcomes: set[str], column: int, body: Sequence[Row]) -> dict[str, Tally]:
        """What numbers mean as results, which the set of them must show."""
        numbers = set(filter(is_number, outcomes))
        labels = {as_label(row.at(k)) for row in body for k in self.ends}
        names_winner = bool(self.named[column] & {"winner", "victor"})
        if not numbers or (names_winner and numbers & labels):
            return {"0": _DRAW} if numbers else {}
        if numbers <= {"1", "0", "-1"} and "-1" in numbers:
            codes = {"1": _WIN, "0": _DRAW, "-1": _LOSS}
        elif numbers <= {"1", "0", "2"} and names_winner:
            codes = {"1": _WIN, "0": _DRAW, "2": _LOSS}
        elif numbers <= {"1", "0", "0.5", "0,5", "1/2"}:
            codes = {"1": _WIN, "0": _LOSS} | dict.fromkeys(numbers - {"0", "1"}, _DRAW)
        else:
            cause = f"it is not clear what the results {listed(sorted(numbers))} mean"
            remedy = "Give the name of the winner, or win, loss or draw for the first of the two."
            raise self.table.error(cause, remedy, self.header)
        meanings = {_WIN: "a win", _LOSS: "a loss", _DRAW: "a draw"}
        taken = listed([f"{code} for {meanings[codes[code]]}" for code in sorted(numbers)])
        self.table.remarks.append(f"took {taken} of '{self.header.cells[self.ends[0]]}'")
        return codes

    def _by_scores(self) -> Judge:
        columns = [self._of(_SCORES, side) for side in (0, 1)]
        if None in columns:
            raise self._error("it does not have a score for each of the two")

        def judge(row: Row) -> Tally | None:
            first, second = (self._count(row, k, 1) for k in columns)
            if first is None or second is None:
                return None
            return Tally(int(first > second), int(first < second), int(first == second))

        return judge
