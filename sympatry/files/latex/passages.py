"""The stretches of mathematics in a document, each with the sentence that leads to it."""

from __future__ import annotations

import re
from dataclasses import dataclass

from sympatry.files.latex.vocabulary import DISPLAYS, LAYOUTS, UPRIGHT
from sympatry.files.translation import Source

_COMMENT = re.compile(r"\\.|(%.*)")
_DEFINITION = re.compile(
    r"\\(?:(?:re)?newcommand|providecommand|DeclareMathOperator|DeclareRobustCommand)\*?"
    r"\s*\{?\s*\\([a-zA-Z]+)\s*\}?(?:\s*\[[^\]]{0,99}\])*\s*"
    r"|\\[gex]?def\s*\\([a-zA-Z]+)[^{]{0,99}"
    r"|\\(?:New|Renew|Declare)DocumentCommand\s*\{?\\([a-zA-Z]+)\}?\s*\{[^{}]{0,99}\}\s*"
    r"|\\let\s*\\([a-zA-Z]+)\s*=?\s*\\[a-zA-Z]+"
)
# What stands in these is code, a caption, or a table of results, and no part of the model.
_ASIDE = re.compile(
    r"\\begin\{((?:verbatim|comment|lstlisting|minted|tikzpicture|figure|table|tabular|longtable"
    r"|thebibliography)\*?)\}|\\iffalse\b"
)
_OPENING = re.compile(r"\\begin\s*\{(\w+)\*?\}|\\\[|\\\(|\$\$?|\\.", re.S)
_CLOSING = {r"\[": r"\]", r"\(": r"\)", "$$": "$$", "$": "$"}
_BARE_EQUATION = re.compile(
    r"\\dot\b|\\[dt]?frac\s*\{\s*(?:d|\\partial)|^ *\\?[\w{}^'()]{1,20} *= ", re.M
)
_WORD = re.compile(r"(?<![\\{a-zA-Z])(?!where|with)[a-zA-Z]{4}")
_SENTENCE_END = re.compile(r"(?<!i\.e)(?<!e\.g)[.?!]\s|\n\s*\n")
_LONGEST_SENTENCE = 600


@dataclass(frozen=True)
class Passage:
    start: int
    end: int
    is_display: bool
    environment: str = ""
    prose: str = ""  # since the passage before
    sentence: str = ""  # the words of its sentence so far


class Document:
    """`text` is the source with all that is not read blanked out, so that positions stay true."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.macros: set[str] = set()
        text = _COMMENT.sub(
            lambda found: " " * len(found[1]) if found[1] else found[0], source.text
        )
        self.text = text.replace("\ufeff", " ").partition(r"\end{document}")[0]
        self._blank(self._definitions())
        self._blank(self._asides())
        if (start := self.text.find(r"\begin{document}")) >= 0:
            self._blank([(0, start)])
        if included := re.search(r"\\(input|include)\b", self.text):
            cause = f"\\{included[1]} is not followed"
            source.warn(
                included.start(), cause, "If that file has a part of the model, paste it in."
            )

    def _blank(self, spans: list[tuple[int, int]]) -> None:
        pieces = []
        position = 0
        for start, end in spans:
            pieces += [self.text[position:start], " " * (end - start)]
            position = end
        self.text = "".join([*pieces, self.text[position:]])

    def _definitions(self) -> list[tuple[int, int]]:
        spans = []
        end = 0
        while found := _DEFINITION.search(self.text, end):
            name = found[found.lastindex or 0]
            end = (
                self.group_end(found.end())
                if self.text.startswith("{", found.end())
                else found.end()
            )
            body = re.sub(r"\\[a-zA-Z]+|\\.|[\s{}]", "", self.text[found.end() : end])
            # \dd for an upright d is looked up like any command that is known.
            if UPRIGHT.get(name) != body:
                self.macros.add(name)
            spans.append((found.start(), end))
        return spans

    def _asides(self) -> list[tuple[int, int]]:
        spans = []
        end = 0
        while found := _ASIDE.search(self.text, end):
            closing = rf"\end{{{found[1]}}}" if found[1] else r"\fi"
            end = self._end_of(closing, found.start(), found.end()) + len(closing)
            spans.append((found.start(), end))
        return spans

    def group_end(self, start: int) -> int:
        """The position after the brace that closes the one at `start`."""
        depth = 0
        for brace in re.compile(r"\\.|[{}]", re.S).finditer(self.text, start):
            depth += (brace[0] == "{") - (brace[0] == "}")
            if depth == 0:
                return brace.end()
        raise self.source.error(start, "this brace is never closed", "Add the missing }.")

    def _end_of(self, closing: str, opening: int, start: int) -> int:
        end = self.text.find(closing, start)
        if end < 0:
            raise self.source.error(opening, "this is never closed", f"Add the missing {closing}.")
        return end

    def passages(self) -> list[Passage]:
        """A text without any mark of where mathematics begins is all mathematics."""
        marks = (mark[1] or mark[0] for mark in _OPENING.finditer(self.text))
        if not any(mark in DISPLAYS or mark in _CLOSING for mark in marks):
            return [Passage(0, len(self.text), is_display=True)]

        found = []
        sentence = ""
        prose_start = position = 0
        while mark := _OPENING.search(self.text, position):
            position = mark.end()
            if mark[1] not in DISPLAYS | LAYOUTS and mark[0] not in _CLOSING:
                continue
            closing = _CLOSING.get(mark[0]) or re.sub(r"begin\s*", "end", mark[0])
            end = self._end_of(closing, mark.start(), position)
            prose = self.text[prose_start : mark.start()]
            found += self._unmarked(prose_start, mark.start())
            sentence = _SENTENCE_END.split(f"{sentence} {prose}")[-1][-_LONGEST_SENTENCE:]
            prose_start = position = end + len(closing)
            if mark[1]:
                found.append(Passage(mark.start(), position, True, mark[1], prose, sentence))
            else:
                is_display = mark[0] in (r"\[", "$$")
                found.append(Passage(mark.end(), end, is_display, "", prose, sentence))
            if re.search(r"\.\s*(\\label\{[^{}]*\}\s*)?$", self.text[mark.end() : end][-80:]):
                sentence = ""
        return found + self._unmarked(prose_start, len(self.text))

    def _unmarked(self, start: int, end: int) -> list[Passage]:
        """An equation that was pasted without its dollars must not be passed over as prose."""
        bare = _BARE_EQUATION.search(self.text, start, end)
        if bare and _WORD.search(self.text, start, end):
            cause = "this formula stands outside mathematics"
            raise self.source.error(bare.start(), cause, "Put it between $ and $, or remove it.")
        return [Passage(start, end, is_display=True)] if bare else []
