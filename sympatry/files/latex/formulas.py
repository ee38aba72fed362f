"""One side of a clause as a formula of the model language."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from sympatry.files.latex import factors
from sympatry.files.latex.atoms import Atom, spelling, split
from sympatry.files.latex.names import Names
from sympatry.files.latex.vocabulary import BRACKETS, CONNECTIVES, RELATIONS
from sympatry.symbolic.errors import SympatryError

MAX_FACTORS = 100_000  # in a whole system, with its sums and families written out

MAX_SUMS = 3

_PERIODIC = ("sin", "cos", "tan")


@dataclass
class Budget:
    factors: int = 0


@dataclass(frozen=True)
class Formulas:
    """Translates with the indices `at` these values, and with `now` for time."""

    names: Names
    ranges: Mapping[str, list[str]] = field(default_factory=dict)
    budget: Budget = field(default_factory=Budget)
    at: Mapping[str, str] = field(default_factory=dict)
    arguments: frozenset[str] = frozenset()  # of the function that is being defined
    now: str = "t"
    sums: int = 0  # around the formula

    def error(self, atom: Atom, cause: str, remedy: str) -> SympatryError:
        return self.names.source.error(atom.position, cause, remedy)

    def sum(self, atoms: list[Atom], near: Atom) -> str:
        """`near` is where an error points if there are no atoms."""
        if not atoms:
            raise self.error(near, "a formula is missing here", "Complete it.")
        text = ""
        for sign, term in terms(atoms):
            product = self.product(term, term[0] if term else atoms[-1])
            text += f" {sign} {product}" if text else sign.strip("+") + product
        return text

    def grouped(self, atoms: list[Atom], near: Atom) -> str:
        text = self.sum(atoms, near)
        return text if re.fullmatch(r"[\w.]+", text) else f"({text})"

    def product(self, atoms: list[Atom], near: Atom) -> str:
        text = ""
        index = 0
        divisor = None  # the factor before, if a slash stood before that
        while index < len(atoms) or not text:
            sign = "*"
            if text and atoms[index].is_sign("*", "/"):
                sign = atoms[index].text
                index += 1
            elif text:
                self._require_plain_product(atoms[index - 1], atoms[index], divisor)
            minus = ""
            while index < len(atoms) and atoms[index].is_sign("-", "+"):
                minus = "" if minus == atoms[index].text else minus or atoms[index].text.strip("+")
                index += 1
            if index == len(atoms):
                raise self.error(atoms[-1] if atoms else near, "a term is missing", "Complete it.")
            divisor = atoms[index] if sign == "/" else None
            factor, index = self._factor(atoms, index)
            text += (sign if text else "") + minus + factor
        return text

    def _require_plain_product(self, before: Atom, atom: Atom, divisor: Atom | None) -> None:
        """Two factors without a sign between them."""
        if atom.kind in ("sign", "fault", "prose"):
            return  # which has an error of its own
        # After a whole bracket, as in x/(1 + x) y, a letter is not read as part of the divisor.
        if divisor and (divisor.kind != "bracket" or atom.kind == "bracket"):
            cause = "a/bc may be a/(bc) or (a/b)c"
            raise self.error(atom, cause, r"Write the quotient with \frac, or add brackets.")
        if _is_mixed_number(before, atom):
            cause = "this may be a mixed number, or a product"
            raise self.error(atom, cause, r"Write + or \cdot before the fraction.")
        is_close = before.kind == "number" or (atom.is_glued and before.kind == "letter")
        if atom.kind == "number" and is_close:
            cause = f"{atom.text} may be a factor, or belong to what stands before it"
            remedy = r"Write \cdot for a product, x_{12} or x^{12} for a script, and 1000 whole."
            raise self.error(atom, cause, remedy)

    def _factor(self, atoms: list[Atom], index: int) -> tuple[str, int]:
        """The factor that starts at `index`, and where the next one starts."""
        atom = atoms[index]
        self.budget.factors += 1
        if self.budget.factors > MAX_FACTORS:
            cause = f"written out, the system has more than {MAX_FACTORS:,} factors"
            raise self.error(atom, cause, "Shorten its sums and ranges.")
        if named := factors.named(self, atoms, index):
            return named
        if atom.kind == "number":
            self._require_one_number(atom)
        if atom.kind == "function":
            return self._function(atoms, index)
        if atom.kind == "sum":
            return self._series(atom, atoms[index + 1 :]), len(atoms)
        return self.raised(self._nucleus(atom), atom), index + 1

    def _require_one_number(self, number: Atom) -> None:
        """2e-3 is how programs write a number, but on the page it is 2e minus 3."""
        letter = re.search("[eE]", number.text)
        if not letter:
            return
        is_like_a_number = "." in number.text or number.text[: letter.start()] == "1"
        if not is_like_a_number or letter[0] in self.names.factors:
            cause = f"{number.text} may be one number, or mention {letter[0]}"
            raise self.error(number, cause, r"Write 2 \times 10^{-3}, or 2 e - 3.")

    def raised(self, base: str, atom: Atom) -> str:
        """With the superscript of `atom` as its power."""
        if atom.kind != "letter" and (atom.sub or atom.primes or atom.accent):
            if atom.kind == "bracket" and spelling(atom.sub or []) == "+":
                return self.raised(f"max({base}, 0)", replace(atom, sub=None))
            raise self.error(atom, "only a name can have this mark", "Remove it.")
        if atom.kind == "bracket" and spelling(atom.sup or []) == "+":
            return f"max({base}, 0)"
        return f"{base}^{self.grouped(atom.sup, atom)}" if atom.sup else base

    def _nucleus(self, atom: Atom) -> str:
        match atom.kind:
            case "number":
                return atom.text
            case "fraction":
                top, bottom = (self.grouped(part, atom) for part in atom.parts)
                return f"({top}/{bottom})"
            case "root" if atom.parts[1]:
                radicand, index = (self.grouped(part, atom) for part in atom.parts)
                return f"({radicand}^(1/{index}))"
            case "root":
                return f"sqrt({self.sum(atom.parts[0], atom)})"
            case "bracket":
                inside = self.sum(self.inside(atom), atom)
                return f"abs({inside})" if atom.text == "|" else f"({inside})"
            case "cases":
                return self._cases(atom)
            case "fault":
                raise self.error(atom, atom.text, atom.remedy)
            case "derivative":
                cause = "a derivative stands on the right side"
                raise self.error(atom, cause, "Write out the formula of that derivative.")
            case "laplacian":
                cause = "diffusion is supported only as a term D \\Delta u of u's own equation"
                raise self.error(
                    atom, cause, r"Write it as one term D \nabla^2 u, or leave it out."
                )
        if atom.is_sign("nabla", "partial"):
            cause = "this derivative is not supported"
            raise self.error(atom, cause, r"Write diffusion as D \nabla^2 u.")
        if atom.is_sign("..."):
            raise self.error(atom, "dots stand for terms that are not given", "Write them out.")
        remedy = "Remove it. Decimals take a point, and each equation its own row."
        raise self.error(atom, f"'{atom.text}' is not expected here", remedy)

    def inside(self, bracket: Atom) -> list[Atom]:
        if bracket.remedy:
            cause = f"this {bracket.text} is closed by {bracket.remedy}"
            raise self.error(bracket, cause, f"Close it by {BRACKETS[bracket.text]}.")
        return bracket.parts[0]

    def listed(self, bracket: Atom) -> list[str]:
        """The arguments of a call."""
        return [self.sum(part, bracket) for part in split(self.inside(bracket), ",", ";")]

    def _function(self, atoms: list[Atom], index: int) -> tuple[str, int]:
        function = atoms[index]
        if function.parts:  # in braces
            following = function.parts[0]
            is_bracket = len(following) == 1 and following[0].kind == "bracket"
            bracket = (
                following[0] if is_bracket else Atom("bracket", "(", function.position, [following])
            )
            end = index + 1
            if function.sup and not is_bracket:
                cause = f"this power may belong to {function.text}, or to its argument"
                raise self.error(function, cause, "Put the argument in brackets.")
        elif (
            atoms[index + 1 :]
            and atoms[index + 1].kind == "bracket"
            and atoms[index + 1].text != "|"
        ):
            bracket = atoms[index + 1]
            end = index + 2
        else:
            end = self._end_of_argument(atoms, index)
            bracket = Atom("bracket", "(", function.position, [atoms[index + 1 : end]])
        arguments = self.listed(bracket)
        if function.sub and function.text == "log":
            arguments.append(self.sum(function.sub, function))
            function = replace(function, sub=None)
        if spelling(function.sup or []) == "-1":
            cause = f"{function.text}^{{-1}} may be the inverse or the reciprocal"
            raise self.error(function, cause, r"Write \arctan or the like, or a fraction.")
        call = f"{function.text}({', '.join(arguments)})"
        if function.sup and bracket.sup:
            call = f"({self.raised(call, bracket)})"
            return self.raised(call, function), end
        return self.raised(self.raised(call, bracket), function), end

    def _end_of_argument(self, atoms: list[Atom], index: int) -> int:
        r"""Without brackets it is one factor, as in \ln x, or a phase, as in \cos 2\pi t."""
        function = atoms[index]
        end = index + 1
        while end < len(atoms) and atoms[end].kind not in ("sign", "function"):
            end += 1
        argument = atoms[index + 1 : end]
        is_phase = (
            function.text in _PERIODIC and argument and argument[-1].is_letter(self.names.time)
        )
        is_one = len(argument) == 1 or (len(argument) == 2 and factors.is_moment(self, argument[1]))
        if not (is_one or is_phase) or (end < len(atoms) and atoms[end].is_sign("/")):
            cause = f"it is not plain where the argument of {function.text} ends"
            raise self.error(function, cause, "Put it in brackets.")
        return end

    def _series(self, sign: Atom, term: list[Atom]) -> str:
        r"""\sum_{j=1}^{3}, and \sum_j or \sum_{j \ne i} over the range of the equations."""
        if self.sums == MAX_SUMS:
            raise self.error(sign, f"more than {MAX_SUMS} sums are nested", "Name the inner ones.")
        found = re.fullmatch(
            r"([a-z])(?:=([0-9]{1,6}))?(?:,?\1?!=([a-z]))?", spelling(sign.sub or [])
        )
        values = None
        if found and found[2]:
            last = self._limit(sign.sup or [])
            values = None if last is None else list(map(str, range(int(found[2]), last + 1)))
        elif found and not sign.sup:
            values = self.ranges.get(found[1]) or next(map(self.ranges.get, self.at), None)
        if not found or values is None or (found[3] and found[3] not in self.at):
            cause = "a sum over a number of terms that is not given is not supported"
            raise self.error(sign, cause, r"Write \sum_{j=1}^{3}, or write the terms out.")
        products = []
        for value in values:
            if not found[3] or value != self.at[found[3]]:
                inner = replace(self, at={**self.at, found[1]: value}, sums=self.sums + 1)
                products.append(inner.product(term, sign))
        return f"({' + '.join(products) or 0})"

    def _limit(self, atoms: list[Atom]) -> int | None:
        """A number, an index or a size, perhaps with a number added: 3, n or i - 1."""
        found = re.fullmatch(r"(\w+)([-+][0-9]{1,3})?", spelling(atoms))
        if not found:
            return None
        value, *more = (
            [self.at[found[1]]] if found[1] in self.at else self.ranges.get(found[1], [found[1]])
        )
        is_known = not more and re.fullmatch(r"[0-9]{1,3}", value)
        return int(value) + int(found[2] or 0) if is_known else None

    def _cases(self, cases: Atom) -> str:
        """The last case holds wherever no other does."""
        rows: list[list[Atom]] = [[]]
        for atom in cases.parts[0]:
            if (atom.kind, atom.text) == ("gap", "row"):
                rows.append([])
            elif (atom.kind, atom.text) != ("gap", "line"):
                rows[-1].append(atom)
        rows = [row for row in rows if row]
        arguments = []
        for row in rows:
            end = next((k for k, atom in enumerate(row) if _ends_a_value(atom)), len(row))
            arguments.append(self.sum(row[:end], cases))
            if row is not rows[-1]:
                arguments.append(self._condition(row[end:], cases))
        if len(rows) < 2:
            raise self.error(cases, "there is only one case", "Add what holds otherwise.")
        return f"piecewise({', '.join(arguments)})"

    def _condition(self, atoms: list[Atom], near: Atom) -> str:
        text = ""
        side: list[Atom] = []
        for atom in atoms:
            word = atom.text if atom.is_sign(*RELATIONS[:-1]) or atom.text in ("and", "or") else ""
            if word:
                text += f"{self.sum(side, atom)} {word} "
                side = []
            elif side and atom.is_sign(",") and atom is not atoms[-1]:
                text += f"{self.sum(side, atom)} and "
                side = []
            elif not _ends_a_value(atom):
                side.append(atom)
        return text + self.sum(side, near)


def _is_mixed_number(whole: Atom, fraction: Atom) -> bool:
    if whole.kind != "number" or fraction.kind != "fraction":
        return False
    return all(spelling(part).isdigit() for part in ([whole], *fraction.parts))


def _ends_a_value(atom: Atom) -> bool:
    is_word = atom.font in ("text", "word") and atom.text in CONNECTIVES
    return atom.kind in ("gap", "prose") or atom.is_sign(",", ";", ".", ":") or is_word


def terms(atoms: list[Atom]) -> list[tuple[str, list[Atom]]]:
    """Each term of a sum, after its sign."""
    found: list[tuple[str, list[Atom]]] = [("+", [])]
    for atom in atoms:
        sign, term = found[-1]
        if not atom.is_sign("+", "-") or (term and term[-1].is_sign("*", "/", "+", "-")):
            term.append(atom)
        elif term:
            found.append((atom.text, []))
        else:
            found[-1] = ("+" if sign == atom.text else "-", term)
    return found
