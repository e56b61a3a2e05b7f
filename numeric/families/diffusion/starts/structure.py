"""Reading from a formula which parameters shape it, and the values to try for each.

A shape parameter stands inside a nonlinear function of time or of the rate. Its role follows from
how it enters that function's argument, whatever the function is:

- a *rate* scales the argument, as a frequency, a decay rate, a width or a power does;
- a *location* moves the point at which a sum in the argument is zero, or at which a term has the
  size 1, as the c of exp(-c*exp(-k*t)) and the h of (t/h)^g do;
- a *phase* is a location inside a sine or a cosine.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache

import sympy as sp

from expansions.formulas.algebra import monomials
from expansions.formulas.pieces import Above, Branch
from expansions.symbols import side, t

#: No grid can cover more parameters at once. The regression then starts them from common values.
_MAX_JOINT = 5


@dataclass(frozen=True)
class Rate:
    """A parameter that scales the `term` of an argument, in which the variable has this `power`."""

    index: int
    term: sp.Expr
    periodic: bool
    power: int


@dataclass(frozen=True)
class Location:
    """A parameter that moves a feature. `value` puts the feature at a given state and time.

    A phase adds `per_radian` times the angle that the wave is to have there. `is_root` marks
    the zero of a logarithm or of a fractional power, at which the formula ends. With `either_sign`,
    minus `value` gives another shape at the same place.
    """

    index: int
    value: sp.Expr
    per_radian: sp.Expr | None = None
    is_root: bool = False
    either_sign: bool = False

    @property
    def scales_exponential(self) -> bool:
        """Whether the parameter multiplies an exponential, so its logarithm is the location."""
        return any(isinstance(factor, sp.exp) for factor in sp.Mul.make_args(self.value))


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
        """The rate inside a wave whose term has the lowest power of the variable."""
        return min((r for r in self.rates if r.periodic), key=lambda r: r.power, default=None)

    @property
    def periodic(self) -> bool:
        return self.frequency is not None


@lru_cache(maxsize=256)
def features_of(
    formula: sp.Expr, symbols: tuple[sp.Symbol, ...], free: tuple[int, ...]
) -> list[Feature]:
    """Find the features that the parameters at `free` shape. Waves stand out, so come first."""
    reader = _Reader(formula.free_symbols - set(symbols))
    unclaimed, features = {symbols[i]: i for i in free}, []
    for outermost in reader.outermost(formula):
        feature = Feature()
        for node in sp.postorder_traversal(outermost):
            for argument in reader.arguments(node):
                for symbol in [s for s in unclaimed if argument.has(s)]:
                    if not (node == outermost and reader.is_amplitude(node, symbol)):
                        reader.add_role(feature, node, argument, symbol, unclaimed.pop(symbol))
        features += [feature] * (0 < len(feature.indices) <= _MAX_JOINT)
    return sorted(features, key=lambda feature: not feature.periodic)


class _Reader:
    """Reads the roles of parameters in a formula of these `variables`."""

    def __init__(self, variables: set[sp.Symbol]) -> None:
        self._variables, self._states = (t, *variables), variables - {t, side}

    def varies(self, expression: sp.Expr) -> bool:
        return expression.has(*self._variables)

    def arguments(self, node: sp.Basic) -> list[sp.Expr]:
        """Return the varying arguments of `node`, if it is a nonlinear function."""
        found = []
        if isinstance(node, Above):
            found = [node.args[0].xreplace({side: t})] if self._is_kink_date(node) else []
        elif node.is_Function and not isinstance(node, Branch):
            found = [node.args[0]]
        elif node.is_Pow:
            found = [node.base, *([] if node.exp.is_number else [node.exp * sp.log(node.base)])]
        return list(filter(self.varies, found))

    def outermost(self, expression: sp.Basic) -> Iterator[sp.Expr]:
        """Yield the outermost nonlinear functions. A Max or a Min is left to the regression."""
        if self.arguments(expression):
            yield expression
        elif not isinstance(expression, Branch) or all(
            map(self._is_kink_date, expression.atoms(Above))
        ):
            for argument in expression.args:
                yield from self.outermost(argument)

    def is_amplitude(self, node: sp.Expr, symbol: sp.Symbol) -> bool:
        """Return whether `symbol` only scales a shape, as a and b do in exp(a + b*sin(w*t))."""
        terms = monomials(node.args[0], symbol) if isinstance(node, sp.exp) else None
        if terms is None or 1 not in terms or not set(terms) <= {0, 1}:
            return False
        if self._is_exponential(column := terms[sp.S.One]):
            return False
        functions = [f for f in column.atoms(sp.Function) if not isinstance(f, sp.log)]
        ratios = [power.base for power in column.atoms(sp.Pow) if power.exp.is_negative]
        return any(map(self.varies, [*functions, *ratios])) or not self.varies(column)

    def add_role(
        self, feature: Feature, node: sp.Expr, argument: sp.Expr, symbol: sp.Symbol, index: int
    ) -> None:
        """Add to `feature` the role that `symbol` has in this `argument` of `node`."""
        periodic = isinstance(node, sp.sin | sp.cos)
        is_root = isinstance(node, sp.log) or (
            node.is_Pow and not node.exp.is_Integer and self.varies(node.base)
        )
        for part in [argument] if periodic else sp.postorder_traversal(argument):
            terms = monomials(part, symbol) if periodic or part.is_Add else None
            if terms is None or set(terms) != {0, 1}:
                continue
            rest, factor = terms[sp.S.Zero], terms[sp.S.One]
            if self.varies(rest) and not self.varies(factor):
                role = Location(index, -rest / factor, 1 / factor if periodic else None, is_root)
                return (feature.phases if periodic else feature.locations).append(role)
            if not self.varies(rest) and self._is_exponential(factor) and not periodic:
                # In 1/(1 + c*exp(-k*t)) the change is half done where the two terms are equal.
                return feature.locations.append(Location(index, rest / factor))
        term = sp.Add(*(part for part in sp.Add.make_args(argument) if part.has(symbol)))
        line = monomials(term, symbol) or {}
        if set(line) == {1} and self._is_exponential(line[sp.S.One]) and not periodic:
            # In exp(-c*exp(-k*t)) the change is steepest where the inner term has the size 1.
            return feature.locations.append(Location(index, -1 / line[sp.S.One], either_sign=True))
        if (
            node.is_Pow
            and argument == term == node.base
            and not node.exp.is_number
            and len(line) == 1
        ):
            # In (t/h)^g, with g free, the power changes most where its base is 1.
            ((power, factor),) = line.items()
            return feature.locations.append(Location(index, factor ** (-1 / power)))
        if term.is_Pow and term.base == symbol and not (term.exp.is_number or self.varies(term)):
            # In t^g/(h^g + t^g) the change is half done where the two powers are equal.
            return feature.locations.append(Location(index, (argument - term) ** (1 / term.exp)))
        if not self.varies(term):
            # In sqrt(d^2 + (x - m)^2), d is a width: it scales the rest of the sum against itself.
            term = (argument - term) / term
        powers = [p.exp for p in term.atoms(sp.Pow) if p.exp.is_Integer and self.varies(p.base)]
        return feature.rates.append(Rate(index, term, periodic, int(max([1, *powers]))))

    def _is_exponential(self, expression: sp.Expr) -> bool:
        """Return whether `expression` has a varying exponential as a factor."""
        factors = sp.Mul.make_args(expression)
        return any(isinstance(factor, sp.exp) and self.varies(factor) for factor in factors)

    def _is_kink_date(self, indicator: Above) -> bool:
        """Return whether `indicator` compares time with a date, as in Max(t - u, 0)."""
        return not indicator.has(*self._states) and indicator.args[0].diff(side).is_number
