"""The steps that find equilibria and their stability, in words."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

import sympy as sp

from sympatry.symbolic.presentation import document as doc
from sympatry.symbolic.presentation.document import Line, Piece
from sympatry.symbolic.proofs.formulas import Formulas, TooLongError, short
from sympatry.symbolic.proofs.wording import Wording

_LARGEST_MATRIX = 4  # whose entries are listed


class LocalWording(Wording):
    def __init__(self, variables: Sequence[sp.Symbol], formulas: Formulas) -> None:
        super().__init__(variables, formulas)
        # A step may go on from the branch or the block before it.
        self._branch: dict = {}
        self._is_first_point = True
        self._has_several_roots = False
        self._block_size = 0
        self._points: Counter[frozenset[str]] = Counter()  # how many each support has

    def _elimination(self, found: dict) -> Iterator[Line]:
        # Each root of a branch brings the branch's own step along.
        self._is_first_point = found != self._branch
        self._branch = found
        if not self._is_first_point:
            return
        self._has_several_roots = False
        opening: list[Piece] = []
        if found["special"]:
            opening = ["In the special case that ", *self._list(found["special"]), " is zero: "]
        support = self._support(found["point"])
        if not support.members:
            yield [*opening, "The origin is an equilibrium."]
            return
        yield [*opening, "With exactly ", support, " present, the rates are zero where"]
        yield from self._point(found["point"])
        for polynomial in found["polynomials"]:
            yield from self._vanishing(polynomial, found["unknowns"])

    def _vanishing(self, text: str, unknowns: Sequence[str]) -> Iterator[Line]:
        """A long polynomial in one unknown is given by its coefficients."""
        shown = self.formulas.shown(text)
        if not isinstance(shown, str) or len(unknowns) != 1:
            yield ["and this is zero: ", shown]
            return
        unknown = self.formulas.value(unknowns[0])
        try:
            polynomial = sp.Poly(self.formulas.value(text), unknown)
        except TooLongError:
            yield ["and ", unknown, f" is a root of {shown}"]
            return
        degree = polynomial.degree()
        yield [
            "and ",
            unknown,
            f" is a root of the polynomial of degree {degree} with the coefficients",
        ]
        yield from ([short(self.formulas.tidy(part))] for part in polynomial.all_coeffs())

    def _thom_encoding(self, found: dict) -> Iterator[Line]:
        self._has_several_roots = True
        if self._is_first_point:
            yield ["Its real roots are told apart by the signs of its derivatives there."]

    def _existence(self, found: dict) -> Iterator[Line]:
        point = "One root's point" if self._has_several_roots else "That point"
        point = point if self._is_first_point else "Another root's point"
        self._points[frozenset(x.name for x in self._support(self._branch["point"]).members)] += 1
        self._is_first_point = False
        if found["exists"] == "true":
            yield [f"{point} is always in the domain."]
        else:
            condition = self.formulas.condition(found["exists"])
            yield [f"{point} is in the domain exactly where ", *condition, "."]

    def _block(self, found: dict) -> Iterator[Line]:
        self._block_size = len(found["variables"])
        block, present = self._set(found["variables"]), self._set(found["present"])
        is_one_of_several = self._points[frozenset(found["present"])] > 1
        opening: list[Piece] = [
            "At one of the equilibria " if is_one_of_several else "At the equilibrium ",
            present,
            ", the Jacobian has a diagonal block for ",
            block,
        ]
        if len(found["variables"]) > _LARGEST_MATRIX:
            yield [*opening, "."]
            return
        yield [*opening, ", with the rows" if len(found["matrix"]) > 1 else ", with the entry"]
        for row in found["matrix"]:
            yield self._list(row)

    def _characteristic_polynomial(self, found: dict) -> Iterator[Line]:
        if len(found) > 1:
            yield ["The monic factors of its characteristic polynomial have these coefficients:"]
            yield from ([f"{role}: ", self.formulas.shown(text)] for role, text in found.items())

    def _routh_hurwitz(self, found: dict) -> Iterator[Line]:
        if self._block_size > 1:
            yield ["Apply the Routh-Hurwitz criterion."]

    def _metzler(self, found: dict) -> Iterator[Line]:
        yield ["No entry off the diagonal is negative, and minus the block has the leading minors"]
        yield from ([self.formulas.shown(text)] for text in found.values())
        yield ["It is stable exactly if all of them are positive."]

    def _spectrum(self, template: str, found: dict) -> Iterator[Line]:
        """The template has a place for "always" or "never"."""
        template = "So where that equilibrium exists, this block " + template
        statement = template.format("")
        where = found.get("where")
        if where is None:
            yield [f"{statement} exactly if the criterion holds of those coefficients."]
        elif where in ("true", "false"):
            yield [template.format("always " if where == "true" else "never ") + "."]
        else:
            yield [f"{statement} exactly if ", *self.formulas.condition(where), "."]

    def _all_left(self, found: dict) -> Iterator[Line]:
        return self._spectrum("is {}stable", found)

    def _some_right(self, found: dict) -> Iterator[Line]:
        return self._spectrum("{}has an eigenvalue with a positive real part", found)

    def _some_left(self, found: dict) -> Iterator[Line]:
        return self._spectrum("{}has an eigenvalue with a negative real part", found)

    def _jury(self, found: dict) -> Iterator[Line]:
        if self._block_size > 1:
            yield ["Apply the Jury conditions."]

    def _all_inside(self, found: dict) -> Iterator[Line]:
        return self._spectrum("{}has all its multipliers inside the unit circle", found)

    def _some_outside(self, found: dict) -> Iterator[Line]:
        return self._spectrum("{}has a multiplier outside the unit circle", found)

    def _some_inside(self, found: dict) -> Iterator[Line]:
        return self._spectrum("{}has a multiplier inside the unit circle", found)

    def _quasipolynomial(self, found: dict) -> Iterator[Line]:
        z = self.formulas.letter("zwq")

        def polynomial(texts: Sequence[str]) -> sp.Expr:
            return sp.Add(*(c * z**k for k, c in enumerate(reversed(self.formulas.values(texts)))))

        function = z ** len(found["present"]) + polynomial(found["present"])
        for lag, coefficients in found["delayed"]:
            function += polynomial(coefficients) * sp.exp(-z * self.formulas.value(lag))
        place = self._set(found["support"])
        yield [
            "At the equilibrium ",
            place,
            ", the characteristic function in ",
            z,
            " has the factor",
        ]
        yield [short(function)]
        stable = found["stable without delay"]
        roots = "its roots are" if not found["delayed"] else "without delay, its roots are"
        if stable in ("true", "false"):
            yield [
                f"{roots.capitalize()} {'always' if stable == 'true' else 'never'} all on the left."
            ]
        else:
            yield [
                f"{roots.capitalize()} all on the left exactly if ",
                *self.formulas.condition(stable),
                ".",
            ]

    def _crossings(self, found: dict) -> Iterator[Line]:
        omega = sp.Symbol("omega" if "omega" not in self.formulas.names else "omega_c")
        coefficients = self.formulas.values(found["frequency polynomial"])
        polynomial = sp.Add(*(c * omega ** (2 * k) for k, c in enumerate(coefficients)))
        is_bound = "cosine" not in found and found["delays"] != "1"
        verb = "is not positive" if is_bound else "is zero"
        yield [
            "A root lies on the imaginary axis only at a frequency ",
            omega,
            f" where this {verb}:",
        ]
        yield [short(polynomial)]
        yield ["Where there is no such frequency, the delay moves no root across the axis."]
        if "cosine" in found:
            yield [
                "Where ",
                *self.formulas.condition(found["loses stability"]),
                ", a pair first crosses",
            ]
            cosine = self.formulas.value(found["cosine"])
            cosine = cosine.xreplace({self.formulas.value(found["square"]): omega**2})
            yield [
                "at the largest one, when its product with the delay reaches the angle whose cosine is"
            ]
            yield [short(cosine)]
            yield ["If there is only one frequency, every crossing is to the right."]

    def _short_form(self, found: dict) -> Iterator[Line]:
        if found["long"] != found["short"] and "star(" not in found["short"]:
            condition = self.formulas.condition(found["short"])
            yield [
                "Where the equilibrium exists, these conditions together come to ",
                *condition,
                ".",
            ]

    def _diagonal_stability(self, found: dict) -> Iterator[Line]:
        variables = self.formulas.values(found["variables"])
        name = self.formulas.form(("xi_{}", "zeta_{}", "eta_{}"), self.variables)
        xi = [sp.Symbol(name.format(x.name)) for x in variables]
        function = self.formulas.letter("VLWU")
        weights = self.formulas.values(found["weights"])
        terms = (w * x * d**2 for w, x, d in zip(weights, variables, xi, strict=True))
        yield ["Let ", *doc.joined(([d] for d in xi), ", "), " be the relative deviations, and let"]
        yield self._defined(function, sp.Add(*terms))
        yield [
            "Here each variable stands for its value at the equilibrium. To second order, ",
            sp.Symbol(f"{function.name}'"),
            " is the sum of",
        ]
        for form, multiple in zip(found["forms"], found["coefficients"], strict=True):
            if multiple != "0":
                entries = self.formulas.values(form)
                square = sp.Add(*(entry * d for entry, d in zip(entries, xi, strict=True))) ** 2
                yield [short(self.formulas.value(multiple) * square)]
        yield ["and no coefficient here is positive."]

    def _real_algebra(self, found: dict) -> Iterator[Line]:
        failure = found["failure"]
        if self.has_theorem and not self._block_size:
            yield (
                ["These cases cover the claim."] if "root(" in failure and " or " in failure else []
            )
        elif failure == "false":
            yield ["Exact algebra leaves no parameters at which the claim could fail."]
        elif "root(" in failure:
            yield [
                "Real algebra in these roots leaves no parameters at which the claim could fail."
            ]
        else:
            yield ["The claim could now fail only where ", *self.formulas.condition(failure), "."]
            yield ["Exact real algebra shows that no allowed parameters are of that kind."]
