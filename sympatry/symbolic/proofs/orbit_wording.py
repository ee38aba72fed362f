"""The steps that speak of all orbits, in words."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations_with_replacement

import sympy as sp

from sympatry.symbolic.presentation import document as doc
from sympatry.symbolic.presentation.document import Equation, Line, Piece
from sympatry.symbolic.proofs.formulas import short
from sympatry.symbolic.proofs.local_wording import LocalWording


class OrbitWording(LocalWording):
    def _supposition(self, found: dict) -> Iterator[Line]:
        case = self.formulas.beyond_ranges(found["case"])
        if case != "true":
            yield ["Suppose that ", *self.formulas.condition(case), "."]

    # Where orbits stay

    def _invariance(self, found: dict) -> Iterator[Line]:
        self.has_theorem = True
        bounds = (sp.Ge(self.formulas.value(text), 0, evaluate=False) for text in found["bounds"])
        domain = doc.assumptions_line(bounds)
        yield [
            "Orbits stay where ",
            *domain,
            ", since on none of these bounds do the rates point outwards.",
        ]

    def _no_pole(self, found: dict) -> Iterator[Line]:
        divisor = self.formulas.shown(found["divisor"])
        rate = self.formulas.shown(found["rate"])
        yield ["The divisor ", divisor, " changes at the rate ", rate, "."]
        yield [
            "That is positive where the divisor is zero, so bounded orbits keep away from there."
        ]

    def _bounded_domain(self, found: dict) -> Iterator[Line]:
        yield ["The domain itself bounds ", *self._list(found["variables"]), "."]

    def _dissipation(self, found: dict) -> Iterator[Line]:
        yield [self._sum(found["sum"]), " has the rate ", self.formulas.shown(found["rate"]), "."]
        yield ["Each gain there is bounded, outgrown by a loss, or a loss of an earlier sum."]
        yield ["So this one ends up below a constant, by comparison."]

    def _bounded_followers(self, found: dict) -> Iterator[Line]:
        followers = self._list(found["variables"])
        yield ["What is left, ", *followers, ", has a bounded inflow and a constant rate of decay."]

    def _followers(self, found: dict) -> Iterator[Line]:
        reason = ", has a constant rate of decay and an inflow that converges. So it converges too."
        yield ["What is left, ", *self._list(found["variables"]), reason]

    # The limit set

    def _attraction(self, found: dict) -> Iterator[Line]:
        yield [
            "So every orbit that starts positive tends to the equilibrium ",
            self._set(found["present"]),
            ".",
        ]

    def _equilibrium(self, found: dict) -> Iterator[Line]:
        values = self.formulas.values(found["names"])
        self.star = dict(zip(self.variables, values, strict=True))
        if named := [name for name in found["names"] if name.startswith("star(")]:
            yield [
                "Call the coordinates of the equilibrium ",
                *self._list(named),
                ". Below, the equations that they solve are used freely.",
            ]

    def _linear_system(self, found: dict) -> Iterator[Line]:
        sums = [self._sum(text) for text in found["sums"]]
        yield ["On the limit set of an orbit, these obey a stable linear system:"]
        for total, rate in zip(sums, found["rates"], strict=True):
            yield [total, " has the rate ", self.formulas.shown(rate)]
        values = map(self.formulas.equation, sums, found["values"])
        yield ["So ", *doc.joined(values, ", "), " there."]

    def _comparison(self, found: dict) -> Iterator[Line]:
        total, level = self._sum(found["sum"]), self.formulas.value(found["level"])
        rate = self.formulas.value(found["rate"])
        is_lower = all(term.could_extract_minus_sign() for term in sp.Add.make_args(total))
        if is_lower:
            total, level, rate = -total, -level, self.formulas.tidy(-rate)
        word, side = ("positive", "below") if is_lower else ("negative", "above")
        bound = (sp.Ge if is_lower else sp.Le)(total, level, evaluate=False)
        yield [
            "On the limit set, ",
            total,
            " has the rate ",
            short(rate),
            f", which is {word} {side} ",
            short(level),
            ".",
        ]
        yield ["So ", bound, " there."]

    def _linear_function(self, found: dict) -> Iterator[Line]:
        function = self.formulas.letter("WULV")
        yield ["Let ", *self._defined(function, self._sum(found["function"])), "."]
        yield ["On the limit set, ", sp.Symbol(f"{function.name}'"), " is the sum of"]
        yield [
            self.formulas.shown(found["linear part"]),
            ", from the rates near the equilibrium, and",
        ]
        yield [self.formulas.shown(f"-({found['shortfall']})"), ". Neither is positive."]

    def _means(self) -> tuple[sp.Symbol, Line, sp.FunctionClass]:
        """A name for a Lyapunov function, and a line that introduces Volterra's g, with that g."""
        u = self.formulas.letter("uvs")
        g = sp.Function(self.formulas.letter("gfhG").name)
        definition = Equation(g(u), u - 1 - sp.log(u))
        line = [
            "The function ",
            definition,
            " is positive except at ",
            Equation(u, sp.S.One),
            ". Let",
        ]
        return self.formulas.letter("VLWU"), line, g

    def _volterra_function(self, found: dict) -> Iterator[Line]:
        read = self.formulas.values
        function, introduction, g = self._means()
        yield introduction
        yield [function, " be the sum of"]
        for term, weight, power in zip(
            *map(read, (found[k] for k in ("terms", "weights", "powers"))), strict=True
        ):
            at_rest = term.xreplace(self.star)
            part = term if at_rest == 0 else at_rest * g((term / at_rest) ** (1 + 2 * power))
            yield [_product(weight, part)]

        yield ["Then ", sp.Symbol(f"{function.name}'"), " is minus the sum of"]
        for monomial, multiple in zip(
            read(found["monomials"]), read(found["coefficients of monomials"]), strict=True
        ):
            yield [
                _product(multiple, monomial if monomial.xreplace(self.star) == 0 else g(monomial))
            ]
        squares = (found[key] for key in ("squared", "cofactors", "coefficients of squares"))
        for base, cofactor, multiple in zip(*map(read, squares), strict=True):
            yield [_product(multiple * cofactor, (base / base.xreplace(self.star) - 1) ** 2)]
        yield ["and none of these is negative. The logarithms in them cancel."]

    def _quadratic_function(self, found: dict) -> Iterator[Line]:
        read = self.formulas.values
        forms = [self._sum(text) for text in found["coordinates"]]
        numbers = range(1, len(forms) + 1)
        name = self.formulas.form(("delta_{}", "epsilon_{}", "xi_{}"), numbers)
        offsets = [sp.Symbol(name.format(number)) for number in numbers]
        function, introduction, g = self._means()
        yield introduction
        for form, offset in zip(forms, offsets, strict=True):
            yield [offset, " be ", form, " less its value at the equilibrium,"]
        yield ["and ", function, " the sum of"]
        parts = zip(forms, offsets, read(found["divisors"]), read(found["weights"]), strict=True)
        for form, offset, divisor, weight in parts:
            at_rest = form.xreplace(self.star)
            yield [
                _product(
                    weight, offset**2 / divisor / 2 if divisor else at_rest * g(form / at_rest)
                )
            ]
        yield ["Then ", sp.Symbol(f"{function.name}'"), " is minus the sum of"]
        for i, j in combinations_with_replacement(range(len(forms)), 2):
            if found["form"][i][j] != "0":
                coefficient = self.formulas.shown(f"{1 + (i != j)}*({found['form'][i][j]})")
                yield [offsets[i] * offsets[j], " times ", coefficient]
        yield ["and that quadratic form is nowhere negative on the limit set."]

    def _proper_function(self, found: dict) -> Iterator[Line]:
        yield ["The function is infinite far out, and wherever one of its logarithms is."]
        yield ["So each orbit has a compact limit set, on which the function is constant."]

    def _dulac(self, found: dict) -> Iterator[Line]:
        name = self.formulas.letter("BDG")
        value = self.formulas.value
        function, base, exponent, divergence = (
            self.formulas.tidy(value(found[role]))
            for role in ("function", "base", "exponent", "divergence")
        )
        power = base**exponent
        yield ["Let ", *self._defined(name, power * function), "."]
        yield [
            "The rates, each times ",
            name,
            ", have the divergence ",
            short(power * divergence),
            ".",
        ]
        yield ["That does not change sign, and is zero on no area, so there is no cycle."]

    def _lasalle(self, found: dict) -> Iterator[Line]:
        if not found:
            yield ["No solution of the linear equations but zero keeps that function constant."]
            return
        yield ["On a whole orbit that keeps the function constant, each of those terms is zero."]
        if not found["in turn"]:
            yield ["With their derivatives, these equations put its variables at the equilibrium."]
            return
        zeros = self.formulas.values(dict.fromkeys(found["in turn"]))
        equations = ([self.formulas.relation(sp.Eq(zero, 0, evaluate=False))] for zero in zeros)
        yield [
            "What stays zero has a rate of zero too. That gives in turn ",
            *doc.joined(equations, "; "),
            ".",
        ]
        yield ["So on the limit set, the variables of the function are at the equilibrium."]

    def _positive(self, found: dict) -> Iterator[Line]:
        bounds = (sp.Gt(self.formulas.value(text), 0, evaluate=False) for text in found["bounds"])
        yield [
            "The limit set has ",
            *doc.assumptions_line(bounds),
            ", since no whole orbit in it stays at zero.",
        ]

    def _invasion(self, found: dict) -> Iterator[Line]:
        resident = self._support(found["equilibrium"])
        condition = self.formulas.condition(found["grows"])
        reason = ["."] if found["grows"] == "true" else [", since ", *condition, "."]
        yield [
            self._set(found["invader"]),
            " grows when rare at the equilibrium ",
            resident,
            *reason,
        ]

    def _flow_in_a_face(self, found: dict) -> Iterator[Line]:
        case = (
            []
            if found["case"] == "true"
            else ["Where ", *self.formulas.condition(found["case"]), ": "]
        )
        limit = self._support(found["equilibrium"])
        yield [
            *case,
            "With ",
            self._set(found["present"]),
            " alone, orbits tend to ",
            limit,
            ", or lose a variable on the way there.",
        ]

    def _averages(self, found: dict) -> Iterator[Line]:
        yield [
            "With ",
            self._set(found["present"]),
            " alone, growth rates are linear, so their averages are those at an equilibrium.",
        ]

    def _repelling_face(self, found: dict) -> Iterator[Line]:
        yield [
            "So the face without ",
            self._set(found["missing"]),
            " repels, and positive orbits end up at a distance from it.",
        ]


def _product(coefficient: sp.Expr, rest: sp.Expr) -> Piece:
    """With the factors of the coefficient kept apart."""
    return short(sp.Mul(*sp.Mul.make_args(coefficient), rest))
