"""The many ways to set a derivative, each made one atom."""

from __future__ import annotations

from dataclasses import replace

from sympatry.files.latex.atoms import Atom, fault, spelling

_TIMES = ("t", "tau", "T", "s")


def with_derivatives(atoms: list[Atom]) -> list[Atom]:
    r"""\frac{dS}{dt}, \frac{d}{dt} S, dS/dt, \dot S and \partial_t S; and the Laplacian."""
    atoms = _without_slashes(atoms)
    found = []
    index = 0
    while index < len(atoms):
        atom = atoms[index]
        index += 1
        operator = _operator(atom)
        if operator is None:
            found.append(_whole(atom))
            continue
        end = index + _length_of_operand(atoms[index:])
        found.append(_applied(operator, atoms[index:end]))
        index = end
    return found


def with_laplacians(atoms: list[Atom], variable: Atom) -> list[Atom]:
    r"""In an equation for \partial u, \Delta u and u_{xx} are no product and no name."""
    found = []
    index = 0
    while index < len(atoms):
        atom = atoms[index]
        index += 1
        if atom.is_letter("Delta") and index < len(atoms):
            end = index + _length_of_operand(atoms[index:])
            atom = _applied(Atom("laplacian", "", atom.position), atoms[index:end])
            index = end
        elif atom.text == variable.text and spelling(atom.sub or []) == "xx":
            atom = Atom("laplacian", "x", atom.position, [[replace(atom, sub=None)]])
        found.append(atom)
    return found


def _whole(atom: Atom) -> Atom:
    """An atom that is a derivative by itself, or has some inside."""
    if "dot" in atom.accent:
        accents = atom.accent.split()
        if accents[-1] != "dot" or "dot" in accents[:-1] or atom.primes:
            return _higher_order(atom.position)
        variable = replace(atom, accent=" ".join(accents[:-1]))
        return Atom("derivative", "", atom.position, [[variable]])
    if atom.kind == "fraction":
        top, bottom = map(_with_d_apart, atom.parts)
        if len(top) > 1 and _is_d(top[0]) and _is_differential(bottom[-2:]):
            derivative = _applied(_by(top[0], bottom[-1], atom.position), top[1:])
            return _over(derivative, bottom[:-2])
    return replace(atom, parts=[with_derivatives(part) for part in atom.parts])


def _operator(atom: Atom) -> Atom | None:
    """A derivative that waits for the variable after it."""
    if atom.kind == "fraction":
        top, bottom = map(_with_d_apart, atom.parts)
        if len(top) == 1 and _is_d(top[0]) and _is_differential(bottom):
            return _by(top[0], bottom[1], atom.position)
    if atom.is_sign("nabla") and spelling(atom.sup or []) == "2":
        return Atom("laplacian", "", atom.position)
    if atom.is_sign("partial") and atom.sub:
        if spelling(atom.sub) == "xx":
            return Atom("laplacian", "x", atom.position)
        return _by(atom, replace(atom.sub[0], sup=atom.sup), atom.position)
    return None


def _by(d: Atom, below: Atom, position: int) -> Atom:
    is_partial = d.kind == "sign"
    orders = (spelling(d.sup or []), spelling(below.sup or []))
    if is_partial and below.text not in _TIMES and orders == ("2", "2"):
        return Atom("laplacian", below.text, position)
    if is_partial and below.text not in _TIMES:
        cause = f"a first derivative in {below.text}, as for advection or age, is not supported"
        return fault(position, cause, "Write the model without it.")
    if orders != ("", ""):
        return _higher_order(position)
    return Atom("derivative", below.text, position, font="partial" * is_partial)


def _higher_order(position: int) -> Atom:
    cause = "a derivative of a higher or a fractional order is not supported"
    remedy = r"For a second derivative, add a variable: \dot x = v and \dot v = …."
    return replace(fault(position, cause, remedy), font="derivative")


def _applied(operator: Atom, operand: list[Atom]) -> Atom:
    if operator.kind == "fault":
        return replace(operator, font="derivative")
    if len(operand) > 1 and operand[0].kind == "function" and operand[0].text in ("ln", "log"):
        # The growth rate per head.
        return _over(_applied(operator, operand[1:]), operand[1:])
    if len(operand) == 1 and operand[0].is_round() and operand[0].is_bare:
        inside = operand[0].parts[0]
        # (VC) may be a product, whose derivative is no rate of one variable.
        operand = inside if len(inside) == 1 or (inside[1:2] and inside[1].is_round()) else operand
    return replace(operator, parts=[operand])


def _over(derivative: Atom, divisor: list[Atom]) -> Atom:
    if not divisor:
        return derivative
    return Atom("fraction", "", derivative.position, [[derivative], divisor])


def _length_of_operand(atoms: list[Atom]) -> int:
    """A name, which may be a word, with its arguments; or a bracket."""
    length = 1 + (bool(atoms) and atoms[0].kind == "function")
    for before, atom in zip(atoms[length - 1 :], atoms[length:], strict=False):
        goes_on = atom.kind == "letter" and atom.is_glued and before.is_letter()
        if not goes_on and not (atom.is_round() and before.kind == "letter"):
            break
        length += 1
    return length


def _is_d(atom: Atom) -> bool:
    is_d = atom.kind == "letter" and atom.text == "d" and atom.sub is None and not atom.accent
    return is_d or atom.is_sign("partial")


def _is_differential(atoms: list[Atom]) -> bool:
    return len(atoms) == 2 and _is_d(atoms[0]) and atoms[1].kind == "letter" and not atoms[1].sub


def _with_d_apart(atoms: list[Atom]) -> list[Atom]:
    r"""\mathrm{dS} is d and S."""
    if not atoms or atoms[0].font not in ("word", "text") or not atoms[0].text.startswith("d"):
        return atoms
    first, *rest = atoms
    if len(first.text) == 1 or first.text == "delta":
        return atoms
    return [Atom("letter", "d", first.position), replace(first, text=first.text[1:]), *rest]


def _without_slashes(atoms: list[Atom]) -> list[Atom]:
    """dS/dt as a fraction. On either side of the slash, only the letters after a d are taken."""
    found: list[Atom] = []
    index = 0
    while index < len(atoms):
        below = _with_d_apart(atoms[index + 1 : index + 3])[:2] if atoms[index].is_sign("/") else []
        start = None
        if _is_differential(below) and below[1].text in _TIMES:
            start = _start_of_differential(found)
        if start is None:
            found.append(atoms[index])
            index += 1
            continue
        found[start:] = [Atom("fraction", "", found[start].position, [found[start:], below])]
        index += 3 if atoms[index + 1].text in ("d", "partial") else 2
    return found


def _start_of_differential(atoms: list[Atom]) -> int | None:
    start = None
    for index in reversed(range(len(atoms))):
        if _is_d(_with_d_apart([atoms[index]])[0]):
            start = index
        if atoms[index].kind == "sign" or (start is not None and not atoms[index].is_glued):
            break
    return start
