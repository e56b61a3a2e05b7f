"""Arranged formulas as one line of text, or as LaTeX in rows that fit a page."""

import re
from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from expansions.choi.terms import Power, Sum, Term, as_sum, sum_of

#: Widths are in ems. LaTeX's `article` has lines of 34.5, and a left-hand side takes up to 6.
ROW = 27.5
_SIGN, _BRACKETS, _DIGIT = 1.25, 1.4, 0.5
#: Some LaTeX with its estimated width.
Box = tuple[str, float]


class TextWriter:
    """Writes sums in the syntax of formulas, with a SymPy `printer` for their factors."""

    def __init__(self, printer: Any) -> None:
        self.printer, self._cached = printer, cache(self._power)

    def __call__(self, total: Sum) -> str:
        parts = []
        for p, q, powers, variables in total:
            above, below = list[str](), [str(q)] * (q != 1)
            for base, n in (*powers, *variables):
                text = self._power(base, n) if type(base) is list else self._cached(base, n)
                (above if n > 0 else below).append(text)
            if abs(p) != 1 or not above:
                above.insert(0, str(abs(p)))
            divisor = f"/({'*'.join(below)})" if len(below) > 1 else f"/{below[0]}" if below else ""
            parts.append(f"{' - ' if p < 0 else ' + '}{'*'.join(above)}{divisor}")
        return "-" * (total[0].p < 0) + "".join(parts)[3:]

    def _power(self, base: Any, n: int) -> str:
        inner = as_sum(base)
        text = self(inner) if inner else self.printer.doprint(base)
        if inner or (base.is_Pow and abs(n) > 1) or (base.is_Pow and text.startswith("1/")):
            text = f"({text})"
        return text if abs(n) == 1 else f"{text}**{abs(n)}"


class LatexWriter:
    """Writes sums in LaTeX, with a SymPy `printer` for their factors."""

    def __init__(self, printer: Any) -> None:
        self.printer, self._cached = printer, cache(self._power)

    def __call__(self, total: Sum) -> list[str]:
        """Return the rows of `total`. A row ends before a sign, or between two long factors."""
        return rows(self._pieces(total), " ")

    def _pieces(self, total: Sum) -> Iterator[Box]:
        for i, term in enumerate(total):
            sign = "- " if term.p < 0 else "+ " if i else ""
            is_long = any(type(base) is list and len(base) > ROW for base, _ in term.powers)
            whole = None if is_long else self._term(term)
            parts = [whole] if whole and whole[1] <= ROW - 2 * _SIGN else self._broken(term)
            yield from _enclosed((sign, _SIGN * bool(sign)), parts, ("", 0))

    def _term(self, term: Term) -> Box:
        powers = [*term.powers, *(power for power in term.variables if power[1] < 0)]
        after = [power for power in term.variables if power[1] > 0]
        if term.q == 1 and all(n > 0 for _, n in powers):
            return self._product(abs(term.p), powers + after, in_fraction=False)
        above = self._product(abs(term.p), [power for power in powers if power[1] > 0])
        below = self._product(term.q, [power for power in powers if power[1] < 0])
        fraction = rf"\frac{{{above[0]}}}{{{below[0]}}}", max(above[1], below[1]) + 0.25
        return _joined([fraction, *(self._box(*power) for power in after)])

    def _product(self, number: int, powers: list[Power], in_fraction: bool = True) -> Box:
        boxes = [self._box(*power) for power in powers]
        if number != 1 or not boxes:
            boxes.insert(0, (str(number), _DIGIT * len(str(number))))
        elif len(boxes) == 1 and in_fraction and abs(powers[0][1]) == 1:
            inner = as_sum(powers[0][0])
            return self._inline(inner) if inner else boxes[0]  # The bar serves as its brackets.
        return _joined(boxes)

    def _inline(self, total: Sum) -> Box:
        signs = ("- " if term.p < 0 else "+ " * bool(i) for i, term in enumerate(total))
        boxes = zip(signs, map(self._term, total), strict=True)
        return _joined([(sign + text, size + _SIGN * bool(sign)) for sign, (text, size) in boxes])

    def _box(self, base: Any, n: int) -> Box:
        return self._power(base, n) if type(base) is list else self._cached(base, n)

    def _power(self, base: Any, n: int) -> Box:
        if inner := as_sum(base):
            text, size = self._inline(inner)
            text, size = rf"\left({text}\right)", size + _BRACKETS
            return (text, size) if abs(n) == 1 else (f"{text}^{{{abs(n)}}}", size + _DIGIT)
        text = self.printer.doprint(base if abs(n) == 1 else sp.Pow(base, abs(n), evaluate=False))
        return text, width(text)

    def _broken(self, term: Term) -> list[Box]:
        """Return a term that is too wide as its short factors, and then each long one in pieces."""
        powers = [*term.powers, *term.variables]
        is_long = [type(base) is list or self._box(base, n)[1] > ROW / 4 for base, n in powers]
        short = [power for power, long in zip(powers, is_long, strict=True) if not long]
        head = self._term(Term(term.p, term.q, short))
        if head[1] > ROW - 2 * _SIGN:
            head, is_long = self._term(Term(term.p, term.q, ())), [True] * len(powers)
        pieces = [] if head[0] == "1" else [head]
        for base, n in (power for power, long in zip(powers, is_long, strict=True) if long):
            factor = self._split(base, n)
            if pieces and pieces[-1][1] + factor[0][1] <= ROW - 2 * _SIGN:
                factor[0] = _joined([pieces.pop(), factor[0]])
            elif pieces:  # The product may go on in the next row.
                factor[0] = _joined([(r"\times", _SIGN), factor[0]])
            pieces += factor
        return pieces or [head]

    def _split(self, base: Any, n: int) -> list[Box]:
        """Return one power in pieces, with brackets that may open and close in different rows."""
        before, after, exponent, inner = "", "", sp.Integer(n), as_sum(base)
        if inner is None and (whole := self._term(Term(1, 1, [(base, n)])))[1] <= ROW - 3 * _SIGN:
            return [whole]
        if inner is None and base.is_Pow:
            inner, exponent = sum_of(base.base), base.exp * n
        elif inner is None and isinstance(base, sp.Integral):
            variable, lower, upper = map(self.printer.doprint, base.limits[-1])
            before, after = rf"\int_{{{lower}}}^{{{upper}}}", rf"\, d{variable}"
            rest = base.limits[:-1]
            inner = sum_of(sp.Integral(base.function, *rest) if rest else base.function)
            if n != 1:
                before, after, exponent = r"\Bigl[" + before, rf"{after}\Bigr]^{{{n}}}", sp.S.One
        elif inner is None and base.is_Function and len(base.args) == 1:
            if isinstance(base, AppliedUndef | sp.Piecewise):
                return [whole]
            before, inner = rf"\operatorname{{{base.func.__name__}}}", sum_of(base.args[0])
        if inner is None:
            return [whole]
        after = f"^{{{self.printer.doprint(exponent)}}}" * (exponent != 1) + after
        opening, closing = before + r"\Bigl(", r"\Bigr)" + after
        pieces = list(self._pieces(inner))
        return _enclosed((opening, width(opening)), pieces, (closing, width(closing)))


def rows(pieces: Iterable[Box], separator: str) -> list[str]:
    """Fill rows with `pieces`, in order."""
    filled, used = [list[str]()], 0.0
    for text, size in pieces:
        if filled[-1] and used + size > ROW:
            filled.append([])
            used = 1.0  # A row that continues another is indented.
        filled[-1].append(text)
        used += size
    return [separator.join(row) for row in filled]


def _joined(boxes: list[Box]) -> Box:
    # Names of several letters would run into each other without a thin space.
    gap = r"\, " if any(text.startswith(r"\textit") for text, _ in boxes) else " "
    return gap.join(text for text, _ in boxes), sum(size for _, size in boxes)


def _enclosed(opening: Box, pieces: list[Box], closing: Box) -> list[Box]:
    pieces[0] = opening[0] + pieces[0][0], opening[1] + pieces[0][1]
    pieces[-1] = pieces[-1][0] + closing[0], pieces[-1][1] + closing[1]
    return pieces


_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|\S")
_WIDTHS = {
    **dict.fromkeys("+-=<>", _SIGN),
    **dict.fromkeys("0123456789()[],|/", _DIGIT),
    **dict.fromkeys([r"\left", r"\right", r"\,", r"\Bigl", r"\Bigr"], 0.25),
    **dict.fromkeys([r"\operatorname", r"\textit", r"\text", r"\tilde", r"\limits"], 0),
    **dict.fromkeys([r"\log", r"\sin", r"\cos", r"\tan", r"\cot", r"\exp", r"\sum"], 1.6),
    **dict.fromkeys([r"\sinh", r"\cosh", r"\tanh", r"\coth", r"\max", r"\min"], 2.1),
    **dict.fromkeys([r"\sqrt", r"\int", r"\leq", r"\geq", r"\wedge", r"\vee", "&"], 1.2),
    **dict.fromkeys("mwMNW", 0.95),
    "'": 0.3,
}


def width(latex: str) -> float:
    """Estimate the width of some LaTeX in ems, from the usual widths of its characters."""
    tokens = iter(_TOKEN.findall(latex))

    def item(token: str) -> float:
        if token == "{":
            return group()
        if token == r"\frac":
            return max(item(next(tokens)), item(next(tokens))) + 0.25
        if token in "^_":
            return 0.7 * item(next(tokens))
        if token in (r"\begin", r"\end"):  # The name of the environment is not printed.
            return 0.6 + 0 * item(next(tokens))
        return _WIDTHS.get(token, 0.8 if token.isupper() else 0.6)

    def group() -> float:
        lines = [0.0]
        for token in tokens:
            if token == "}":
                break
            if token == r"\\":
                lines.append(0.0)
            else:
                lines[-1] += item(token)
        return max(lines)

    return group()
