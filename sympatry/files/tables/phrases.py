"""The words by which a cell shows that its row is a summary, a note, or a row of units."""

from __future__ import annotations

import re

_SUMMARY = re.compile(
    r"""(?: (?:grand|sub|row|col|column|overall|site|patch) [\W_]? )?
    (?: totals? | sums? | means? | averages? | avg | median | minimum | maximum | variance | overall
      | st(?:andar)?d?\W*(?:dev(?:iation)?|err(?:or)?) | centroid | Σ | ∑
      | summe | gesamt | mittelwert | somme | moyenne | suma | promedio | totale | totaal )
    (?: \W* | \s*[(:=].* | [\W_]+ (?: of | for | over | all | per ) \b.*
      | [\W_]+ (?: links? | edges? | sites? | patches | values? | position | coordinates? ) )
    | (?: mean | average | median | sum ) [ _] (?-i:[a-z(]) .* | all\ (?:sites|ponds|patches|links)
    | (?:sub\W?)?totals? [\W_] .* | .* [ _] (?:sub)?totals? :?""",
    re.VERBOSE | re.IGNORECASE,
)
# These could well be names: SD is South Dakota.
_STATISTIC = re.compile(
    r"(n|sd|se|sem|std|var|cv|min|max|range|count|all|\d\d?%)[.:]?", re.IGNORECASE
)
_NOTE = re.compile(
    r"""(?: notes? | nb | comments? | remarks? | sources? | references? | citation | doi | licen[cs]e
      | title | survey | study | project | data(?:set)? | table | page | file | version | units?
      | date | year | season | site | location | region | country | weather
      | species | method | datum | crs | projection
      | authors? | observers? | contact | created | generated | exported | printed | downloaded
      | (?:last\ )?(?:updated|modified) | collected | compiled | recorded | checked | prepared
      | number | no\. | links | edges | nodes | patches | sites | ponds | rows | records | end )
    (?: \W* | \s*[:=].* | \s+ (?: of | by | on | from | at | in | with ) \b.* )
    | .*: | [*†‡©].* | .*https?://.* | .*\ et\ al\b.* | (?:table|page|fig\.?|figure)\ S?\d+\b.*""",
    re.VERBOSE | re.IGNORECASE,
)
_UNIT = re.compile(
    r"""[(\[].*[)\]] | -+ | %
    | (?:units?:?\ ?)? (?: [ck]?m | met(?:er|re)s? | kilomet(?:er|re)s? | ha | k?m[2²] | ft | miles?
      | °\ ?[NSEW]? | (?:decimal[\ _])?deg(?:rees?)?(?:[\W_]*[NSEW]\w*)? | dd | wgs\ ?84 | utm
      | id | name | text | string | character | factor | integer | numeric | float | count
      | units? | unitless | none | (?:\w*\ ?/|per)\ ?(?:d|day|yr?|year|h|hour|s|week|month|gen\w*) )""",
    re.VERBOSE | re.IGNORECASE,
)
_LONGEST = 300  # characters of a cell that are looked at
_SMALL_WORDS = re.compile(r" (the|of|in|by|was|were|is|are|for|from|and|with|not|on|to|at) ")


def is_summary(cell: str) -> bool:
    return _SUMMARY.fullmatch(cell[:_LONGEST]) is not None


def may_be_a_place(cell: str) -> bool:
    """Whether it is a summary only by its first word, as Total Creek is."""
    if not re.fullmatch(r"Total[ _][A-Z][a-z]+", cell):
        return False
    # Total Links stays a summary with another such word in front.
    return not is_summary(cell.replace("Total", "Sum", 1))


def is_statistic(cell: str) -> bool:
    """Whether it may name a summary, though it needs other signs of that."""
    return _STATISTIC.fullmatch(cell) is not None


def starts_a_note(cell: str, following: str = "") -> bool:
    """Patches are often called Source, so that word needs something like a citation after it."""
    if cell.lower() in ("source", "end"):
        return not following or re.search(r"[ .]\D|\d{4}", following) is not None
    return _NOTE.fullmatch(cell[:_LONGEST]) is not None


def is_unit(cell: str) -> bool:
    return _UNIT.fullmatch(cell[:_LONGEST]) is not None


def is_prose(cell: str) -> bool:
    """A name such as Lake of the Woods has small words too, but all its others are capitalised."""
    if cell.count(" ") < 2 or not _SMALL_WORDS.search(cell):
        return False
    return any(word.islower() for word in cell.split() if not _SMALL_WORDS.match(f" {word} "))


def is_date(cell: str) -> bool:
    return re.match(r"\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{4}", cell) is not None
