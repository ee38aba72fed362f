"""The rows of a text file, whichever separator it was saved with."""

from __future__ import annotations

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path

from sympatry.files.decoding import read_text
from sympatry.files.tables.cells import is_number
from sympatry.files.tables.table import Row, Table
from sympatry.files.tables.titles import names_its_columns

MAX_BYTES = 500_000_000

_SEPARATORS = ("\t", ";", ",", "|", " ")  # where two fit about as well, the earlier is taken
_AS_WELL = 0.6  # of the rows that the best separator fits
_SAMPLE_LINES = 300
_SAMPLE_CHARACTERS = 300_000
_INVISIBLE = re.compile("[\ufeff\u200b\u2060\x1a]")
_SPACES = re.compile("[\u00a0\u2009\u202f]")
_RULE = re.compile(r"[-=_+|:* ]*[-=_*]{3}[-=_+|:* ]*|```\w*")  # a line drawn across the table


def text_table(path: Path) -> Table:
    text = tidy(read_text(path, MAX_BYTES))
    # networkx ends each line with the link's attributes.
    text = re.sub(r"(?m)\{\}$", "", text)
    text, weighted = re.subn(r"(?m)\{'weight': ([^,{}\n]*)\}$", r"\1", text)
    lines = text.split("\n")
    if re.fullmatch(r'"?sep=."?', lines[0]):  # a hint for Excel
        lines[0] = ""

    table = Table(str(path))
    separator = _separator(lines)
    table.rows = list(_rows(lines, separator, table))
    if weighted:
        table.rows.insert(0, Row(0, ["from", "to", "weight"]))
    if separator == ";" and not re.search(r"(?m)(^|;) *-?0\.\d", text):
        has_commas = re.search(r"\d,\d", text)
        table.decimal_sign = "," if has_commas else None
    return table


def tidy(text: str) -> str:
    """With one kind of line end, of space and of accent."""
    text = re.sub("\r\n?", "\n", text)
    if text.isascii():
        return text.replace("\x1a", "")
    return unicodedata.normalize("NFC", _SPACES.sub(" ", _INVISIBLE.sub("", text)))


def is_comment(text: str) -> bool:
    """A label such as #2, and a spreadsheet's #N/A, are none."""
    return text.startswith(("#", "%")) and not re.match(r"#(\d|N/A|[A-Z/0]+[!?])", text)


def _separator(lines: Sequence[str]) -> str:
    sample = []
    size = 0
    for line in lines:
        if line.strip() and not is_comment(line.lstrip()):
            sample.append(line[:_SAMPLE_CHARACTERS])
            size += len(line)
        if len(sample) >= _SAMPLE_LINES or (size > _SAMPLE_CHARACTERS and len(sample) > 20):
            break
    splits = {mark: [_split(line, mark) for line in sample] for mark in _SEPARATORS}
    fits = {mark: _fit(rows) for mark, rows in splits.items()}
    if _commas_are_decimal(splits[" "]):
        fits[","] = 0

    best = max(fits.values())
    # Notes may outnumber the rows of a small table, so a header counts for much.
    headed = [mark for mark in _SEPARATORS[:-1] if fits[mark] and _has_header(splits[mark])]
    if headed:
        best = max(fits[mark] for mark in headed)
    return next(mark for mark in headed or _SEPARATORS if fits[mark] >= _AS_WELL * best)


def _fit(rows: Sequence[list[str]]) -> int:
    """How many rows have the usual number of cells, if that is more than one."""
    widths: Counter[int] = Counter()
    for cells in rows:
        filled = [cell for cell in cells if cell]
        # In "A,<tab>B" and "A,B<tab>" the tab only lines things up.
        is_padding = all(cell.endswith((",", ";")) for cell in filled[:-1])
        if len(filled) < 2:
            is_padding = any(re.search("[,;]", cell) and not is_number(cell) for cell in filled)
        if len(cells) > 1 and not is_padding:
            widths[len(cells)] += 1
    return max(widths.values(), default=0)


def _has_header(rows: Sequence[list[str]]) -> bool:
    """One that names its columns, and has a row about as wide below it."""
    for cells, below in pairwise(rows[:60]):
        if len(below) >= max(2, len(cells) - 1) and names_its_columns(cells):
            return True
    return False


def _commas_are_decimal(rows: Sequence[list[str]]) -> bool:
    """Whether most commas are inside numbers, if spaces separate the cells."""
    cells = [cell for cells in rows if len(cells) > 1 for cell in cells if "," in cell]
    decimals = [cell for cell in cells if cell[-1].isdigit() and is_number(cell)]
    return 2 * len(decimals) > sum("," in cell for cells in rows for cell in cells)


def _prepared(line: str, separator: str) -> str:
    return line.replace("\t", " ").strip(" ") if separator == " " else line


def _split(line: str, separator: str) -> list[str]:
    """One line by itself, whose quotes need not close."""
    line = _prepared(line, separator)
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        cells = [line]
    return [cell.strip() for cell in cells]


def _rows(lines: Sequence[str], separator: str, table: Table) -> Iterator[Row]:
    follows_gap = False
    position = 0
    while position < len(lines):
        line = lines[position]
        start = position
        position += 1
        if '"' not in line and separator != " ":
            cells = [cell.strip() for cell in line.split(separator)]
        elif '"' not in line:
            cells = line.split()
        elif is_comment(line.lstrip()):
            cells = _split(line, separator)
        else:
            cells, position = _quoted_record(lines, start, separator, table)
        if "#" in line:
            cells = _without_remark(cells, separator)
        if not any(cells):
            follows_gap = True
        elif len(line) > 1000 or not _RULE.fullmatch(line):
            yield Row(start + 1, cells, follows_gap)
            follows_gap = False


def _without_remark(cells: list[str], separator: str) -> list[str]:
    """Without a comment at the end of the line, as in "A,B # dry". But "Pond # 2" is a name."""
    if separator == " ":
        return cells[: cells.index("#")] if "#" in cells[1:] and cells[0] != "#" else cells
    *others, last = cells
    remark = re.search(r"\s#\s+[^\d\s]", last)
    if remark and others and not any("#" in cell for cell in others):
        return [*others, last[: remark.start()].strip()]
    return cells


def _quoted_record(
    lines: Sequence[str], start: int, separator: str, table: Table
) -> tuple[list[str], int]:
    """The cells that begin on a line with quotes, and the position of the line after them."""
    following = (_prepared(lines[k], separator) + "\n" for k in range(start, len(lines)))
    reader = csv.reader(following, delimiter=separator, skipinitialspace=True)
    try:
        cells = next(reader)
        own = lines[start : start + reader.line_num]
        is_sound = len(own) == 1 or _is_one_record(own, len(cells), separator)
    except csv.Error:  # a cell has run on for too long
        is_sound = False
    if not is_sound:
        cause = "a quote opens here, and does not close on this row"
        row = Row(start + 1, [lines[start]])
        raise table.error(cause, "Close the quote, or remove it.", row)
    return [" ".join(cell.strip().split("\n")) for cell in cells], start + len(own)


def _is_one_record(lines: Sequence[str], width: int, separator: str) -> bool:
    """Whether a quoted cell really spans these lines, as a spreadsheet's cell with line breaks does."""
    try:
        record = [_prepared(line, separator) + "\n" for line in lines]
        list(csv.reader(record, delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:
        return False
    # Two stray quotes would make one cell of the rows between them.
    return not all(line.count(separator) + 1 >= width > 1 for line in lines)
