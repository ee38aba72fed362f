"""Tell the records of a table from the units, totals, notes and second tables among them.

A row is left out only on some sign of what it is, and the note then gives its line. A row that
could be either is refused.
"""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Sequence

from sympatry.files.tables import phrases, titles
from sympatry.files.tables.cells import form_of, is_number, is_value, shortened, words
from sympatry.files.tables.headers import is_note, is_repeat
from sympatry.files.tables.table import Row, Table

UNITS, TOTALS, NOTES = "the units", "the totals", "the notes"
SECOND_TABLE = "a second table"

_ENDS = titles.SOURCES | titles.TARGETS  # alone, Source or Upstream is more likely a patch
_SAMPLE = 200  # records whose labels show what a label looks like


def without_repeated_headers(table: Table, header: Row, body: Sequence[Row]) -> list[Row]:
    """Files that were joined, and printed pages, repeat the header. With a new title it is a new table."""
    first = header.filled[0].lower()
    titles_above = {tuple(row.filled) for row in table.heading}
    kept: list[Row] = []
    repeats = []
    for row in body:
        if next(filter(None, row.cells)).lower() != first or not is_repeat(row, header):
            kept.append(row)
            continue
        if kept and len(kept[-1].filled) == 1 and is_note(kept[-1]):
            title = kept[-1].filled[0]
            is_page = re.search(r"(?i)\bpage\b|\bcont(inued|d?\.)", title)
            if not is_page and (title,) not in titles_above:
                cause = f"a second table begins here, under '{shortened(title)}'"
                remedy = "Save each table by itself. To join them, remove this header."
                raise table.error(cause, remedy, row)
        repeats.append(row)
    table.leave_out("the repeated header", repeats)
    return kept


def leave_out_second_table(table: Table, first: Row) -> None:
    phrase = f"{SECOND_TABLE} from {table.lines([first.line])} on"
    table.left_out.append(f"{phrase} ('{shortened(', '.join(first.filled))}')")
    table.losses.append(phrase)


def is_like_a_header(row: Row) -> bool:
    """Whether it is all text, with some word that usually heads a column."""
    cells = row.filled
    if len(cells) < 2 or any(map(is_value, cells)):
        return False
    known = sum(titles.is_known_title(x) and not words(x) & _ENDS for x in cells)
    # "Site, North" is a note, though Site might head a column.
    return titles.names_its_columns(row.cells) or known > phrases.starts_a_note(cells[0])


def paired_records(
    table: Table, header: Row | None, body: Sequence[Row], ends: Sequence[int], numeric: list[int]
) -> list[Row]:
    """The rows that are links or contests. `ends` and `numeric` are columns."""
    if header is not None:
        body = without_repeated_headers(table, header, body)
    return _Sieve(table, body, ends, numeric, header is not None).records()


class _Sieve:
    """It goes by the labels: those of patches recur, and look like one another."""

    def __init__(
        self,
        table: Table,
        body: Sequence[Row],
        ends: Sequence[int],
        numeric: list[int],
        has_header: bool,
    ) -> None:
        self.table = table
        self.body = body
        self.ends = ends
        self.numeric = numeric
        self.has_header = has_header
        self.pairs = [(row.at(ends[0]), row.at(ends[1])) for row in body]
        self.uses = Counter(label for pair in self.pairs for label in set(pair))
        self.kept: list[Row] = []

        names = [label for label in self.uses if not label.isdecimal()]
        self.summaries = set(filter(phrases.is_summary, names))
        self.keywords = {x for x in names if phrases.starts_a_note(x) or phrases.is_statistic(x)}
        suspects = self.summaries | self.keywords | {""}
        self.patches = {x for x, count in self.uses.items() if count > 1} - suspects
        self.is_plain = [
            (a in self.patches or b in self.patches) and a not in suspects and b not in suspects
            for a, b in self.pairs
        ]
        plain = [k for k, is_plain in enumerate(self.is_plain) if is_plain]
        self.first_plain = plain[0] if plain else 0
        self.last_plain = plain[-1] if plain else 0
        self.known = [label for k in plain[:_SAMPLE] for label in self.pairs[k]]
        # In a file with a blank line after every row, a gap means nothing.
        self.gaps_count = 2 * sum(row.follows_gap for row in body) < len(body)

    def records(self) -> list[Row]:
        strays: dict[str, list[Row]] = defaultdict(list)
        is_apart = False  # whether a gap or a stray row has come since the last record
        second = None
        for k, row in enumerate(self.body):
            is_apart = bool(self.kept) and (is_apart or (row.follows_gap and self.gaps_count))
            kind = None if self.is_plain[k] and not is_apart else self._kind(k, is_apart)
            if kind == SECOND_TABLE:
                self._require_a_second_table(k, is_apart)
                second = row
                break
            (strays[kind] if kind else self.kept).append(row)
            is_apart = kind is not None
        for kind, rows in strays.items():
            self.table.leave_out(kind, rows)
        if second is not None:
            leave_out_second_table(self.table, second)
        return self.kept

    def _labels(self) -> list[str]:
        """Some labels that are surely those of patches."""
        above = [row.at(end) for row in self.kept[-_SAMPLE:] for end in self.ends]
        return above if len(above) > 2 else above + self.known

    def _kind(self, k: int, is_apart: bool) -> str | None:
        """None for a record."""
        row, pair = self.body[k], self.pairs[k]
        if self._is_total(k):
            return TOTALS
        if not self.kept and self.has_header and self._is_units(k):
            return UNITS
        if not any(pair):
            return NOTES if not all(map(is_value, row.filled)) and len(row.filled) == 1 else None
        is_connected = any(label in self.patches for label in pair)
        if is_connected and not is_apart and pair[0] not in self.keywords:
            return None

        forms = set(map(form_of, self._labels()))
        has_odd_number = bool(forms) and "number" not in forms and any(map(is_number, pair))
        has_odd_number |= phrases.is_date(pair[1]) and not phrases.is_date(pair[0])
        if not is_connected and self._begins_a_table(k):
            return SECOND_TABLE
        if pair[0] in self.keywords and self._is_remark(k, forms):
            return NOTES
        if is_connected:
            if has_odd_number and is_apart:
                raise self._unclear(row)
            return None
        return self._kind_of_loner(k, is_apart, has_odd_number)

    def _is_like_a_header(self, row: Row) -> bool:
        are_labels_alike = any(map(titles.is_known_title, self._labels()))
        return bool(self.kept) and is_like_a_header(row) and not are_labels_alike

    def _begins_a_table(self, k: int) -> bool:
        return k < len(self.body) - 1 and self._is_like_a_header(self.body[k])

    def _require_a_second_table(self, k: int, is_apart: bool) -> None:
        """All below this row is to be left out. But it may head a section, or link patches called Pond."""
        row = self.body[k]
        is_plain = titles.names_its_columns(row.cells) or all(
            map(titles.is_known_title, row.filled)
        )
        known = {record.at(end) for record in self.kept for end in self.ends}
        below = self.pairs[k + 1 : k + 1 + _SAMPLE]
        links_go_on = 2 * sum(set(pair) <= known for pair in below) >= len(below)
        forms = {form_of(label) for pair in below for label in pair}
        has_other_cells = not forms <= set(map(form_of, known))
        signs = [is_plain, is_apart, has_other_cells, not links_go_on]
        if sum(signs) < 2:
            raise self._unclear(row)

    def _is_total(self, k: int) -> bool:
        row, pair = self.body[k], self.pairs[k]
        if pair[0] in self.summaries or pair[1] in self.summaries:
            return True
        if self.is_plain[k]:
            return False
        is_connected = any(label in self.patches for label in pair)
        if phrases.is_summary(row.filled[0]) and not is_connected:
            return True
        if pair[0] == pair[1] == "All":  # the margin of a table that pandas made
            return not is_connected
        # A sum below its column often has no label at all.
        return not any(pair) and k > self.last_plain and all(map(is_number, row.filled))

    def _is_units(self, k: int) -> bool:
        row, pair = self.body[k], self.pairs[k]
        if any(label in self.patches for label in pair if not phrases.is_unit(label)):
            return False
        if all(map(phrases.is_unit, row.filled)):
            return not all(
                len(label) == 1 and label.isalpha() for label in pair
            )  # m and h may be patches
        if pair[0] == pair[1] and titles.is_known_title(pair[0]) and not re.search(r"\d", pair[0]):
            return True
        # Or it describes each column, in words where the others have numbers.
        described = [row.at(column) for column in self.numeric]
        is_link = all(pair) and all(form_of(label) != "name" for label in pair)
        return bool(described) and not any(map(is_value, described)) and not is_link

    def _is_remark(self, k: int, forms: set[str]) -> bool:
        """For a row that starts with a word such as Source or N, which may also name a patch."""
        first, second = self.pairs[k]
        if any(b == first for _, b in self.pairs[: self.last_plain + 1]):
            return False
        if not phrases.is_statistic(first) and not phrases.starts_a_note(first, second):
            return False
        if is_number(second) or second in ("", "-"):
            # Among labels of mixed forms, such a word may well be one more.
            return "number" not in forms or len(forms) == 1
        if second in self.patches or phrases.is_statistic(first):
            return False
        has_numbers = any(is_number(self.body[k].at(column)) for column in self.numeric)
        return bool(self.known) and (self._is_outside(k) or not has_numbers)

    def _kind_of_loner(self, k: int, is_apart: bool, has_odd_number: bool) -> str | None:
        """For a row none of whose labels recurs. It may still link two patches that have no other link."""
        row, pair = self.body[k], self.pairs[k]
        labels = self._labels()
        forms = set(map(form_of, labels))
        is_outside = self._is_outside(k)
        is_last = k == len(self.body) - 1
        is_named = all(form_of(label) == "name" for label in pair if label)
        is_unlike = is_named and bool(forms) and "name" not in forms
        is_prose = any(map(phrases.is_prose, pair)) and not any(map(phrases.is_prose, labels))
        is_text = not any(map(is_value, row.filled))
        lacks_numbers = bool(self.numeric) and not any(
            is_value(row.at(j)) and row.at(j) for j in self.numeric
        )

        if len(row.filled) == 1:
            return NOTES if is_unlike or is_prose or is_apart or " " in row.filled[0] else None
        if pair[0] == pair[1]:  # so a list names a patch without links, or counts both columns
            return TOTALS if has_odd_number and is_outside and len(set(labels)) > 3 else None
        if is_text and self.kept and not is_last and not is_prose:
            has_numbers_below = (
                is_named and "number" not in forms and is_number(self.pairs[k + 1][1])
            )
            if has_numbers_below or (is_apart and (is_unlike or lacks_numbers)):
                return SECOND_TABLE
        if is_outside or is_apart:
            is_count = has_odd_number and form_of(pair[0]) == "name"
            is_heading = is_last and is_apart and self._is_like_a_header(row)
            if is_prose or is_count or is_heading or (lacks_numbers and is_unlike):
                return NOTES
        if not is_named:
            return None

        # The row has two names that occur nowhere else, and no sure sign of being a note.
        is_above_a_gap = k < self.first_plain and self.body[self.first_plain].follows_gap
        is_set_off = (is_apart and not self.numeric) or (is_above_a_gap and self.gaps_count)
        has_other_case = len(labels) > 5 and not {x.islower() for x in pair} <= {
            x.islower() for x in labels
        }
        is_odd = is_unlike or has_other_case
        is_among_numbers = forms == {"number"} and not self.numeric and all(map(str.islower, pair))
        if is_set_off or (is_outside and is_odd) or is_among_numbers:
            raise self._unclear(row)
        if (is_outside or is_odd) and not self.numeric and len(self.known) > 4:
            other = "a header" if k == 0 and not self.has_header else "a note"
            self.table.remarks.append(
                f"took '{shortened(', '.join(row.filled))}' for a link, not {other}"
            )
        return None

    def _is_outside(self, k: int) -> bool:
        """Whether the row is above or below all that are plainly records."""
        return bool(self.known) and not self.first_plain <= k <= self.last_plain

    def _unclear(self, row: Row) -> Exception:
        cause = "this row is unlike the others, and may be a note or begin a second table"
        remedy = "Remove it if it is no link. Otherwise move it among the other rows, with no blank row between."
        return self.table.error(cause, remedy, row)
