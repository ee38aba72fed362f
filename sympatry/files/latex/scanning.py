"""A passage as a list of atoms. Braces that only group leave no trace, as on the page."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import replace

from sympatry.files.latex import vocabulary as words
from sympatry.files.latex.atoms import Atom, fault, spelling
from sympatry.files.latex.environments import laid_out
from sympatry.files.latex.passages import Document

MAX_DEPTH = 40

_TOKEN = re.compile(
    r"\\not\s*=|\\[a-zA-Z]+|\\.|\.\.\.|:=|=:|<=|>=|&\s*&"
    r"|(?:[0-9]+(?:\.[0-9]+)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
    r"|(?:\\[ ;]|~){2,}+"  # spaces in a row, which set things apart
    r"|(?<=\s)(?:where|with|and)(?=\s)|\s+|.",
    re.S,
)
_ROW_SPACE = re.compile(r"\*?(\s*\[\s*-?[\d.]*\s*(?:pt|mm|cm|em|ex|in|\\[a-z]+)\s*\])?")
_OPTION = re.compile(r"\[[^\]]*\]")
_ENVIRONMENT = re.compile(r"\s*\{(\w+)\*?\}")


class Scanner:
    def __init__(self, document: Document, start: int, end: int, depth: int = 0) -> None:
        self.document = document
        self.text = document.text
        self.position = start
        self.end = end
        self.depth = depth
        self.is_glued = False

    def atoms(self, closing: str = "") -> list[Atom]:
        """Up to the `closing` token, or the end of the passage."""
        start = self.position
        found: list[Atom] = []
        while (token := self._token()) != closing:
            if token in ("", "}", r"\end"):
                position = self.position - len(token) if token else start - 1
                cause = f"this {token} closes nothing" if token else "this is never closed"
                raise self.document.source.error(position, cause, "Check the braces around it.")
            self._add(token, found)
        for index, atom in enumerate(found):
            if atom.is_sign("over"):
                return [Atom("fraction", "", start, [found[:index], found[index + 1 :]])]
        return found

    def _token(self) -> str:
        token = _TOKEN.match(self.text, self.position, self.end)
        self.position = token.end() if token else self.end
        return token[0] if token else ""

    def _skip(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        if found := pattern.match(self.text, self.position, self.end):
            self.position = found.end()
        return found

    def _add(self, token: str, found: list[Atom]) -> None:
        position = self.position - len(token)
        self.depth += 1
        if self.depth > MAX_DEPTH:
            cause = f"this is nested more than {MAX_DEPTH} deep"
            raise self.document.source.error(position, cause, "Give its inner parts names.")
        is_glued = self.is_glued
        if token in ("_", "^") or words.SIGNS.get(token) == "'":
            self._attach(token, found, position)
        elif token == r"\begin":
            self._environment(found, position)
        elif new := self._read(token, position):
            new[0].is_glued = is_glued
            found += new
        self.is_glued = not token.isspace() and token[1:] not in words.SPACES and token != "~"
        self.depth -= 1

    def _argument(self) -> list[Atom]:
        """A group in braces, or else one token. Of a number, TeX takes one digit."""
        self._skip(re.compile(r"\s*"))
        if digit := self._skip(re.compile(r"[0-9]")):
            return [Atom("number", digit[0], digit.start())]
        token = self._token()
        if token == "{":
            return self.atoms("}")
        if token in ("", "}", "^", "_"):
            position = self.position - 1
            raise self.document.source.error(position, "an argument is missing", "Add it, in {}.")
        if words.SIGNS.get(token) == "'":
            return [Atom("sign", "'", self.position)]
        found: list[Atom] = []
        self._add(token, found)
        return found

    def _raw_argument(self) -> tuple[int, int]:
        """Where the inside of the next group starts and ends. It is not read."""
        self._skip(re.compile(r"\*?\s*"))
        start = self.position
        if not self.text.startswith("{", start, self.end):
            self._token()
            return start, self.position
        self.position = min(self.document.group_end(start), self.end)
        return start + 1, self.position - 1

    def _attach(self, token: str, found: list[Atom], position: int) -> None:
        script = self._argument() if token in "_^" else [Atom("sign", "'", position)]
        script = [atom for atom in script if atom.kind != "gap"]
        while found and found[-1].kind == "gap" and found[-1].text == "line":
            found.pop()
        if not found or found[-1].kind in ("gap", "prose"):
            found.append(fault(position, f"{token} belongs to nothing", "Put a name before it."))
            return
        base = found[-1]
        while token != "_" and script and script[0].is_sign("'"):
            base.primes += 1
            script.pop(0)
        if not script:
            return
        if token == "_" and base.sub is None:
            base.sub = script
        elif token == "^" and base.sup is None:
            base.sup = script
        elif token == "^" and base.font != "unseen":  # as in {x^*}^2
            found[-1] = Atom("bracket", "(", base.position, [[base]], sup=script, font="unseen")
        else:
            found.append(fault(position, f"one {token} too many", "Join them, or add brackets."))

    def _read(self, token: str, position: int) -> list[Atom]:
        token = re.sub(r"(?<=[t&])\s+", "", token)  # as in \not =
        if re.fullmatch(r"(\\[ ;]|~){2,}+", token):
            return [Atom("gap", "quad", position)]
        name = token[1:] if token.startswith("\\") else None
        if name in self.document.macros:
            cause = f"{token} is a macro of this document, and macros are never run"
            return [fault(position, cause, "Write out what it stands for.")]
        if token in words.SIGNS:
            return [Atom("sign", words.SIGNS[token], position)]
        if name is not None:
            return self._command(name, position)
        if token == "{":
            return self._group(position)
        if token.isspace() or token in "~\u200b":
            return [Atom("gap", "line", position)] * ("\n" in token)
        if token in ("&", "&&"):
            return [Atom("gap", "&" if token == "&" else "quad", position)]
        if re.match(r"\.?[0-9]", token):
            return [Atom("number", token, position)]
        if len(token) > 1:
            return [Atom("prose", token, position)]
        return [_character(token, position)]

    def _group(self, position: int) -> list[Atom]:
        inside = self.atoms("}")
        if spelling(inside) == ",":  # as in 1{,}000 and 0{,}5
            return [fault(position, "a comma in a number", "Write 1000, or 0.5.")]
        is_sum = any(atom.is_sign("+", "-") for atom in inside[1:])
        if is_sum and self.text.startswith("^", self.position):
            cause = "on the page this power belongs to the last term, but in braces to the sum"
            return [fault(position, cause, "Use brackets, or remove the braces.")]
        return inside

    def _command(self, name: str, position: int) -> list[Atom]:
        if name in words.GREEK_NAMES or name in words.VARIANTS:
            return [Atom("letter", name, position)]
        if name in words.UPRIGHT:
            return [Atom("letter", words.UPRIGHT[name], position, font="word")]
        if name in words.FUNCTIONS:
            # Braces mark the argument, as in \exp{-x}.
            is_marked = self.text.startswith("{", self.position)
            parts = [self._argument()] if is_marked else []
            return [Atom("function", words.FUNCTIONS[name], position, parts)]
        if name in words.FRACTIONS:
            return [Atom("fraction", "", position, [self._argument(), self._argument()])]
        if name in words.DERIVATIVES:
            return self._derivative(words.DERIVATIVES[name], position)
        if name == "sqrt":
            index = self.atoms("]") if self._skip(re.compile(r"\s*\[")) else []
            return [Atom("root", "", position, [self._argument(), index])]
        if name == "sum":
            return [Atom("sum", name, position)]
        if name in words.ACCENTS:
            return _accented(self._argument(), words.ACCENTS[name], position)
        if name in words.FONTS:
            return _in_font(self._argument(), words.FONTS[name])
        if name in words.SWITCHES:
            letters = self._skip(re.compile(r"\s*([a-zA-Z]*)"))
            found = [_character(letter, position) for letter in letters[1]] if letters else []
            return _in_font(found, words.SWITCHES[name])
        if name in words.TEXT:
            return self._text(position)
        return self._layout(name, position)

    def _layout(self, name: str, position: int) -> list[Atom]:
        if name in words.ROW_ENDS:
            self._skip(_ROW_SPACE)
            return [Atom("gap", "row", position)]
        if name in words.WIDE_SPACES:
            return [Atom("gap", "quad", position)]
        if name in ("eqno", "leqno"):  # the rest of the display is its number
            self.position = self.end
        elif name == "hspace":
            self._raw_argument()
            return [Atom("gap", "quad", position)]
        elif name in words.SIZES:
            self._skip(re.compile(r"\s*\."))
        elif name in words.DROPPED:
            self._raw_argument()
        elif name in words.ANNOTATED:
            start, end = self._raw_argument()
            is_dot = self.text[start:end].strip() in (".", r"\cdot", r"\bullet")
            return _accented(self._argument(), "dot", position) if is_dot else self._argument()
        elif name in words.BRACES:
            inside = self._argument()
            if self._skip(re.compile(r"\s*[_^]")):
                self._skip(re.compile(r"\s*\\[a-z]+(?=\{)"))
                self._raw_argument()
            return inside
        elif name == "_":
            return [Atom("letter", "_", position)]
        elif name not in words.SPACES | words.SILENT | words.KEPT:
            return [_unknown(name, position)]
        return []

    def _derivative(self, sign: str, position: int) -> list[Atom]:
        r"""\dv{x}{t} and \dv{t}, of the package physics."""
        if self._skip(_OPTION):
            return [fault(position, "a derivative of a higher order", "Write it with \\frac.")]
        mark = Atom("letter" if sign == "d" else "sign", sign, position)
        first = self._argument()
        if not self.text.startswith("{", self.position):
            return [Atom("fraction", "", position, [[mark], [mark, *first]])]
        return [Atom("fraction", "", position, [[mark, *first], [mark, *self._argument()]])]

    def _text(self, position: int) -> list[Atom]:
        """One word is a name. Anything else is prose, in which $…$ is mathematics again."""
        start, end = self._raw_argument()
        text = self.text[start:end]
        if re.fullmatch(r"[a-zA-Z][a-zA-Z0-9]*", text):
            kind = "function" if text in words.FUNCTIONS else "letter"
            return [Atom(kind, words.FUNCTIONS.get(text, text), position, font="text")]
        found = []
        for number, piece in enumerate(text.split("$")):
            if number % 2:
                found += Scanner(self.document, start, start + len(piece), self.depth).atoms()
            elif piece.strip():
                found.append(Atom("prose", piece.strip(), start))
            start += len(piece) + 1
        return found

    def _environment(self, found: list[Atom], position: int) -> None:
        opening = self._skip(_ENVIRONMENT)
        name = opening[1] if opening else ""
        self._skip(_OPTION if name == "empheq" else re.compile(r"\[[tbc]\]"))
        for _ in range(words.ARGUMENTS.get(name, 0)):
            self._raw_argument()
        body = self.atoms(r"\end")
        self._skip(_ENVIRONMENT)
        self._skip(re.compile(r"\s*\\right\s*(\\\}|\\rbrace)"))
        laid_out(name, body, found, position)


def _character(character: str, position: int) -> Atom:
    if not unicodedata.decomposition(character).startswith(("<su", "<frac")):
        plain = unicodedata.normalize("NFKC", character)
        if name := words.UNICODE_LETTERS.get(character) or words.UNICODE_LETTERS.get(plain):
            return Atom("letter", name, position)
        if plain.isascii() and plain.isalpha() and len(plain) == 1:
            return Atom("letter", plain, position)
    shown = character if character.isprintable() else f"U+{ord(character):04X}"
    return fault(position, f"'{shown}' is not understood", "Write it in LaTeX, or remove it.")


def _unknown(name: str, position: int) -> Atom:
    if name in ("int", "iint", "oint"):
        return fault(position, "an integral is not supported", "Give it an equation of its own.")
    if name == "pm":
        return fault(position, "\\pm stands for two formulas", "Write + or -.")
    cause = f"\\{name} is not understood, and macros are never run"
    return fault(position, cause, "Write out what it stands for.")


def _accented(atoms: list[Atom], accent: str, position: int) -> list[Atom]:
    """The accent belongs to a name, which may have several letters, or (t) after it."""
    count = next((k for k, atom in enumerate(atoms) if atom.kind != "letter"), len(atoms))
    name = atoms[:count]
    if spelling(atoms[:1] + atoms[-1:]) == "[]":  # a concentration
        atoms[-1].accent = accent
        return atoms
    is_one_name = name and all(atom.is_bare for atom in name[:-1])
    if not is_one_name or (atoms[count:] and not atoms[count].is_sign("(")):
        return [fault(position, "this accent stands on more than a name", "Put it on one name.")]
    text = "".join(atom.text for atom in name)
    accents = f"{name[-1].accent} {accent}".strip()
    return [replace(name[-1], text=text, accent=accents, position=position), *atoms[count:]]


def _in_font(atoms: list[Atom], font: str) -> list[Atom]:
    """An upright or italic font holds the letters of a word together."""
    if font != "word":
        return [replace(atom, font=font) if atom.kind == "letter" else atom for atom in atoms]
    found: list[Atom] = []
    for atom in atoms:
        goes_on = found and found[-1].is_letter() and atom.is_glued
        if goes_on and (atom.kind == "letter" or atom.text.isdigit()):
            first = found.pop()
            atom = replace(
                atom, kind="letter", text=first.text + atom.text, position=first.position
            )
        found.append(replace(atom, font=font) if atom.kind == "letter" else atom)
    if len(found) == 1 and found[0].text in words.FUNCTIONS:
        return [replace(found[0], kind="function", text=words.FUNCTIONS[found[0].text])]
    return found
