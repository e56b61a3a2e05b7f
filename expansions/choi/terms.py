"""Sums as text or LaTeX. A long one is printed term by term, with no SymPy expression built."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from math import gcd

import sympy as sp

from expansions.choi.rings import Polynomial, terms
from expansions.formulas.printers import FormulaPrinter, latex


@dataclass(frozen=True)
class LongSum:
    """A polynomial, with the expression that each `generator` stands for, by its index."""

    polynomial: Polynomial
    generator: Callable[[int], sp.Expr]


def as_text(printer: FormulaPrinter, value: sp.Expr | LongSum) -> str:
    """`value` on one line."""
    if not isinstance(value, LongSum):
        return printer.doprint(value)
    parts = []
    for negative, above, below in _fractions(value, printer.doprint, "({})"):
        divisor = f"/({'*'.join(below)})" if len(below) > 1 else f"/{below[0]}" if below else ""
        parts.append(f"{' - ' if negative else ' + '}{'*'.join(above)}{divisor}")
    return ("-" if parts[0][1] == "-" else "") + "".join(parts)[3:]


def as_latex_terms(value: sp.Expr | LongSum) -> Iterator[str]:
    """The terms of `value`, each with its minus sign if it has one."""
    if not isinstance(value, LongSum):
        yield from map(latex, value.as_ordered_terms())
        return
    for negative, above, below in _fractions(value, latex, r"\left({}\right)"):
        top = " ".join(above)
        yield "- " * negative + (rf"\frac{{{top}}}{{{' '.join(below)}}}" if below else top)


def _fractions(
    total: LongSum, write: Callable[[sp.Expr], str], brackets: str
) -> Iterator[tuple[bool, list[str], list[str]]]:
    """For each term: whether it is negative, and the factors above and below the line."""

    @cache
    def printed(index: int, exponent: int) -> tuple[int, int, list[str], list[str]]:
        number, rest = (total.generator(index) ** exponent).as_coeff_Mul(rational=True)
        above: list[str] = []
        below: list[str] = []
        for factor in sp.Mul.make_args(rest) if rest != 1 else ():
            inverted = factor.is_Pow and factor.exp.is_negative
            factor = 1 / factor if inverted else factor
            text = write(factor)
            compound = factor.is_Add or factor.is_Mul
            (below if inverted else above).append(brackets.format(text) if compound else text)
        return number.p, number.q, above, below

    for p, q, powers in terms(total.polynomial):
        above, below = [], []
        for power in powers:
            own_p, own_q, own_above, own_below = printed(*power)
            p, q = p * own_p, q * own_q
            above += own_above
            below += own_below
        common = gcd(p, q)
        if abs(p) != common or not above:
            above.insert(0, str(abs(p) // common))
        if q != common:
            below.insert(0, str(q // common))
        yield p < 0, above, below
