"""Short names for the parts of a formula: choosing them, and writing them out again."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache

import sympy as sp
from sympy.core.function import AppliedUndef

from expansions.choi.identities import flattened
from expansions.errors import TooLongError
from expansions.formulas.algebra import derivative
from expansions.formulas.pieces import tree_size

#: SymPy takes about a second to differentiate a tree of this many nodes.
_MAX_DERIVATIVE_SIZE = 30_000


class Names:
    """New names beside a model's own. A name that is `taken` gains an underscore."""

    def __init__(self, taken: Iterable[str]) -> None:
        self._taken, self._given = set(taken), dict[str, str]()

    def __call__(self, wanted: str, *arguments: sp.Expr) -> sp.Expr:
        """Return a symbol or, with `arguments`, an undefined function of them."""
        if (name := self._given.get(wanted)) is None:
            name = wanted
            while name in self._taken:
                name += "_"
            self._taken.add(name)
            self._given[wanted] = name
        return sp.Function(name)(*arguments) if arguments else sp.Symbol(name)


@dataclass(frozen=True)
class NamedForm:
    """Coefficients written in the unit `drift` and other names, which `definitions` explains.

    `to_write_out` has the same coefficients in the form that is shortest without the names.
    """

    drift: sp.Expr
    definitions: dict[sp.Expr, sp.Expr]
    coefficients: dict[int, sp.Expr]
    to_write_out: dict[int, sp.Expr]


def expander(definitions: Mapping[sp.Expr, sp.Expr]) -> Callable[[sp.Expr], sp.Expr]:
    """Return the function that replaces names, and their derivatives, by their `definitions`."""
    functions = {name.func: name for name in definitions if not name.is_Symbol}

    @cache
    def differentiated(name: sp.Expr, variables: tuple[sp.Symbol, ...]) -> sp.Expr:
        if not variables:
            return written_out(definitions[name])
        return bounded(derivative(differentiated(name, variables[:-1]), variables[-1]))

    @cache
    def written_out(e: sp.Expr) -> sp.Expr:
        if not e.args:
            return differentiated(e, ()) if e in definitions else e
        applied, variables = (e.expr, e.variables) if isinstance(e, sp.Derivative) else (e, ())
        if isinstance(applied, AppliedUndef) and (name := functions.get(applied.func)):
            slots = tuple(name.args[applied.args.index(variable)] for variable in variables)
            point = zip(name.args, map(written_out, applied.args), strict=True)
            return differentiated(name, slots).xreplace(dict(point))
        arguments = tuple(map(written_out, e.args))
        return e if arguments == e.args else flattened(e.func(*arguments))

    return written_out


def bounded(expression: sp.Expr) -> sp.Expr:
    """Return `expression`, unless it is too long to work with."""
    if tree_size(expression) > _MAX_DERIVATIVE_SIZE:
        raise TooLongError
    return expression
