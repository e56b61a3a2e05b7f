"""Arranged formulas as one line of text, or as LaTeX in rows that fit a page."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from functools import cache
from math import inf
from operator import add
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from expansions.choi.terms import LongSum, Power, Sum, Term, as_sum, sum_of, term_of

#: Widths are in ems. LaTeX's `article` has lines of 34.5, and a left-hand side takes up to 6.
ROW = 27.5
_SIGN, _BRACKETS, _DIGIT = 1.25, 1.4, 0.5
#: The brackets of a sum. SymPy writes its own without these spaces.
_OPENING, _CLOSING = r"\left( ", r" \right)"
#: Some LaTeX with its estimated width.
Box = tuple[str, float]


class _Writer(ABC):
    """Writes sums, with a SymPy `printer` for their factors."""

    def __init__(self, printer: Any) -> None:
        self.printer, self._cached = printer, cache(self._power)

    @abstractmethod
    def _power(self, base: Any, n: int) -> Any:
        """Write a base to the power |n|."""

    def _written(self, power: Power) -> Any:
        return self._cached(*power) if isinstance(power[0], sp.Basic) else self._power(*power)


class TextWriter(_Writer):
    """Writes sums in the syntax of formulas."""

    def __call__(self, total: Sum) -> str:
        parts = []
        for p, q, powers, variables in total:
            above, below = [str(abs(p))] * (abs(p) != 1), [str(q)] * (q != 1)
            for power in (*powers, *variables):
                (above if power[1] > 0 else below).append(self._written(power))
            divisor = f"/({'*'.join(below)})" if len(below) > 1 else f"/{below[0]}" if below else ""
            parts.append(f"{' - ' if p < 0 else ' + '}{'*'.join(above) or 1}{divisor}")
        return "-" * (total[0].p < 0) + "".join(parts)[3:]

    def _power(self, base: Any, n: int) -> str:
        if isinstance(base, LongSum):
            return f"({self._long(base)})"
        inner = as_sum(base)
        text = self(inner) if inner else self.printer.doprint(base)
        if inner or (base.is_Pow and abs(n) > 1):
            text = f"({text})"
        return text if abs(n) == 1 else f"{text}**{abs(n)}"

    def _long(self, total: LongSum) -> str:
        word, parts = cache(lambda word: self([term_of([(total.factor(word), 1)])])), []
        for p, q, words in total.terms():
            factors = "*".join(map(word, words))
            if not (factors and p in (1, -1)):
                factors = f"{abs(p)}*{factors}" if factors else str(abs(p))
            parts.append(f"{' - ' if p < 0 else ' + '}{factors}{'' if q == 1 else f'/{q}'}")
        return "-" * parts[0].startswith(" -") + "".join(parts)[3:]


class LatexWriter(_Writer):
    """Writes sums in LaTeX."""

    def __call__(self, total: Sum) -> list[str]:
        """Return the rows of `total`. A row ends before a sign, or between two long factors."""
        return rows(self._pieces(total), " ")

    def _pieces(self, total: Sum, opens: bool = True) -> Iterator[Box]:
        for i, term in enumerate(total):
            sign = "- " if term.p < 0 else "" if opens and not i else "+ "
            text, size = self._term(term)
            pieces = [(text, size)] if size <= ROW - 2 * _SIGN else self._broken(term)
            yield from _enclosed((sign, _SIGN * bool(sign)), pieces, ("", 0))

    def _long_pieces(self, total: LongSum) -> Iterator[Box]:
        box = cache(lambda word: self._term(term_of([(total.factor(word), 1)])))
        text = cache(lambda word: _as_later_factor(box(word)[0]))
        size = cache(lambda word: box(word)[1])
        for i, (p, q, words) in enumerate(total.terms()):
            top, bottom = str(abs(p)), str(q)
            number = rf"\frac{{{top}}}{{{bottom}}}" if q != 1 else top * (top != "1" or not words)
            used = 1.2 * _SIGN + _DIGIT * max(len(top), len(bottom)) + sum(map(size, words))
            if used <= ROW - _SIGN:
                yield (
                    f"{'- ' if p < 0 else '+ ' if i else ''}{number} {' '.join(map(text, words))}",
                    used,
                )
            else:
                factors = [(sp.Rational(p, q), 1), *((total.factor(word), 1) for word in words)]
                yield from self._pieces([term_of(factors)], opens=not i)

    def _term(self, term: Term) -> Box:
        p, q, powers, variables = term
        above, below = _digits(abs(p)), _digits(q)
        for power in powers:
            (above if power[1] > 0 else below).append(self._written(power))
        after = [self._written(power) for power in variables if power[1] > 0] if variables else []
        if len(after) < len(variables):
            below += [self._written(power) for power in variables if power[1] < 0]
        if not below:
            return _joined(above + after)
        (top, top_width), (bottom, bottom_width) = _bare(above), _bare(below)
        fraction = rf"\frac{{{top}}}{{{bottom}}}", max(top_width, bottom_width) + 0.25
        return _joined([fraction, *after]) if after else fraction

    def _inline(self, total: Sum) -> Box:
        signs = ["- " if term.p < 0 else "+ " * bool(i) for i, term in enumerate(total)]
        texts, sizes = zip(*map(self._term, total), strict=True)
        return " ".join(map(add, signs, texts)), sum(sizes) + _SIGN * sum(map(bool, signs))

    def _power(self, base: Any, n: int) -> Box:
        if isinstance(base, LongSum):
            return "", inf  # It is always broken into pieces.
        if inner := as_sum(base):
            text, size = self._inline(inner)
            text, size = _OPENING + text + _CLOSING, size + _BRACKETS
            return (text, size) if abs(n) == 1 else (f"{text}^{{{abs(n)}}}", size + _DIGIT)
        text = self.printer.doprint(base if abs(n) == 1 else sp.Pow(base, abs(n), evaluate=False))
        text = _OPENING + text + _CLOSING if text.startswith(r"\begin") else text
        return text, width(text)

    def _broken(self, term: Term) -> list[Box]:
        """Return a term that is too wide as its short factors, and then each long one in pieces."""
        powers = [*term.powers, *term.variables]
        is_long = [not isinstance(p[0], sp.Basic) or self._written(p)[1] > ROW / 4 for p in powers]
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
        if isinstance(base, LongSum):
            return _enclosed((r"\Bigl(", _SIGN), list(self._long_pieces(base)), (r"\Bigr)", _SIGN))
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


def _digits(number: int) -> list[Box]:
    return [] if number == 1 else [(text := str(number), _DIGIT * len(text))]


def _joined(boxes: list[Box]) -> Box:
    """Return the product of `boxes`."""
    if len(boxes) < 2:
        return boxes[0] if boxes else ("1", _DIGIT)
    texts, sizes = zip(*boxes, strict=True)
    return " ".join([texts[0], *map(_as_later_factor, texts[1:])]), sum(sizes)


def _as_later_factor(text: str) -> str:
    """Part a factor from the one before it, where digits or letters would run together."""
    return rf"\cdot {text}" if text[:1].isdigit() else rf"\,{text}" if r"\textit" in text else text


def _bare(boxes: list[Box]) -> Box:
    """Return the product of `boxes` for one side of a fraction, where a sum needs no brackets."""
    text, size = _joined(boxes)
    if len(boxes) == 1 and text.startswith(_OPENING) and text.endswith(_CLOSING):
        return text[len(_OPENING) : -len(_CLOSING)], size - _BRACKETS
    return text, size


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
