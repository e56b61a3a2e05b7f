"""Reading from a formula which parameters shape it, and the values to try for each.

A shape parameter stands inside a nonlinear function of time or of the rate. Its role follows from
how it enters that function's argument, whatever the function is:

- a *rate* scales the argument, as a frequency, a decay rate, a width or a power does;
- a *location* moves the point at which a sum in the argument is zero;
- a *phase* is a location inside a sine or a cosine.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache

import sympy as sp

from expansions.formulas.algebra import monomials
from expansions.formulas.pieces import Above, Branch
from expansions.symbols import side, t, x

#: No grid can cover more parameters at once. The regression then starts them from common values.
_MAX_JOINT = 5


@dataclass(frozen=True)
class Rate:
    """`term` is the part of the argument that the parameter scales, a `power` of the variable."""

    index: int
    term: sp.Expr
    periodic: bool
    power: int


@dataclass(frozen=True)
class Location:
    """`value` is the parameter's value that puts the feature at (x, t).

    A phase adds `per_radian` times the angle that the wave is to have there. `is_root` marks
    the zero of a logarithm or of a fractional power, at which the formula ends.
    """

    index: int
    value: sp.Expr
    per_radian: sp.Expr | None = None
    is_root: bool = False


@dataclass(eq=False)
class Feature:
    """Shape parameters that act together, and must be searched jointly."""

    rates: list[Rate] = field(default_factory=list)
    locations: list[Location] = field(default_factory=list)
    phases: list[Location] = field(default_factory=list)

    @property
    def indices(self) -> list[int]:
        return [role.index for roles in (self.rates, self.locations, self.phases) for role in roles]

    @property
    def frequency(self) -> Rate | None:
        """Of the rates inside a wave, that of the lowest power of the variable."""
        return min((r for r in self.rates if r.periodic), key=lambda r: r.power, default=None)

    @property
    def periodic(self) -> bool:
        return self.frequency is not None


@lru_cache(maxsize=256)
def features_of(
    formula: sp.Expr, symbols: tuple[sp.Symbol, ...], free: tuple[int, ...]
) -> list[Feature]:
    """The features that the parameters at `free` shape. Waves, which stand out most, come first."""
    unclaimed = {symbols[i]: i for i in free}
    features = []
    for outermost in _outermost(formula):
        feature = Feature()
        for node in sp.postorder_traversal(outermost):
            for argument in _arguments(node):
                for symbol in [s for s in unclaimed if argument.has(s)]:
                    if not (node == outermost and _is_amplitude(node, symbol)):
                        _add_role(feature, node, argument, symbol, unclaimed.pop(symbol))
        features += [feature] * (0 < len(feature.indices) <= _MAX_JOINT)
    return sorted(features, key=lambda feature: not feature.periodic)


def _varies(expression: sp.Expr) -> bool:
    return expression.has(x, t, side)


def _is_kink_date(indicator: Above) -> bool:
    """Whether it is of t - u, as in Max(t - u, 0), and no contest between two formulas."""
    return not indicator.has(x) and indicator.args[0].diff(side).is_number


def _arguments(node: sp.Basic) -> list[sp.Expr]:
    """The varying arguments of `node`, if it is a nonlinear function."""
    found = []
    if isinstance(node, Above):
        found = [node.args[0].xreplace({side: t})] if _is_kink_date(node) else []
    elif node.is_Function and not isinstance(node, Branch):
        found = [node.args[0]]
    elif node.is_Pow:
        found = [node.base, *([] if node.exp.is_number else [node.exp * sp.log(node.base)])]
    return [argument for argument in found if _varies(argument)]


def _outermost(expression: sp.Basic) -> Iterator[sp.Expr]:
    """The outermost nonlinear functions. The regression fits a Max or a Min side by side."""
    if _arguments(expression):
        yield expression
    elif not isinstance(expression, Branch) or all(map(_is_kink_date, expression.atoms(Above))):
        for argument in expression.args:
            yield from _outermost(argument)


def _is_amplitude(node: sp.Expr, symbol: sp.Symbol) -> bool:
    """In exp(a + b*sin(w*t)), a and b only scale a shape, and the regression finds them."""
    terms = monomials(node.args[0], symbol) if isinstance(node, sp.exp) else None
    if terms is None or 1 not in terms or not set(terms) <= {0, 1}:
        return False
    column = terms[sp.S.One]
    functions = [f for f in column.atoms(sp.Function) if not isinstance(f, sp.log)]
    ratios = [power.base for power in column.atoms(sp.Pow) if power.exp.is_negative]
    if any(map(_varies, [*functions, *ratios])):
        return True
    return not _varies(column)


def _add_role(
    feature: Feature, node: sp.Expr, argument: sp.Expr, symbol: sp.Symbol, index: int
) -> None:
    periodic = isinstance(node, sp.sin | sp.cos)
    is_root = isinstance(node, sp.log) or (
        node.is_Pow and not node.exp.is_Integer and _varies(node.base)
    )
    for part in [argument] if periodic else sp.postorder_traversal(argument):
        terms = monomials(part, symbol) if periodic or part.is_Add else None
        if terms is None or set(terms) != {0, 1}:
            continue
        rest, factor = terms[sp.S.Zero], terms[sp.S.One]
        if _varies(rest) and not _varies(factor):
            role = Location(index, -rest / factor, 1 / factor if periodic else None, is_root)
            return (feature.phases if periodic else feature.locations).append(role)
        if node.is_Pow and not _varies(rest) and any(map(_varies, factor.atoms(sp.exp))):
            # In 1/(1 + c*exp(-k*t)) the change is half done where the two terms are equal.
            return feature.locations.append(Location(index, rest / factor))
    term = sp.Add(*(part for part in sp.Add.make_args(argument) if part.has(symbol)))
    powers = [p.exp for p in term.atoms(sp.Pow) if p.exp.is_Integer and _varies(p.base)]
    return feature.rates.append(Rate(index, term, periodic, int(max([1, *powers]))))
