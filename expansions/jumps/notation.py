"""The series of a model with jumps as SymPy expressions, in short names or written out."""

from functools import cached_property
from typing import Any

import sympy as sp

from expansions.choi.names import Names
from expansions.choi.rings import Polynomial, terms
from expansions.errors import TooLongError
from expansions.formulas.algebra import derivative
from expansions.formulas.pieces import as_piecewise, tree_size
from expansions.formulas.printers import Label
from expansions.jumps.exponent import exponent_of
from expansions.jumps.recursion import corrections
from expansions.jumps.rings import GeneralRing, ModelRing, Orders
from expansions.models.scalar import Diffusion
from expansions.models.vector import VectorDiffusion
from expansions.symbols import t

#: A coefficient is not written out if its tree would have more nodes.
_LARGEST = 300_000


class JumpNotation:
    """The corrections of one model to one order, and the names in which they are shown.

    Attributes
    ----------
    ring : GeneralRing
    series : list of Polynomial
        The corrections by weight, of which each coefficient but the first has two.
    step, date, t0 : sympy.Symbol
        The length of the step, the time from its start to a set jump, and its start.
    w, starts : list of sympy.Symbol
    """

    def __init__(self, model: Diffusion | VectorDiffusion, order: int) -> None:
        self.model, self.order, self.exponent = model, order, exponent_of(model)
        own = self.exponent
        self.own = ModelRing(own, 2 * order, int(bool(own.jumps.times)))
        self.ring = GeneralRing(self.own, 2 * order)
        self.series = corrections(self.ring, self.ring.psi, 2 * order)
        self.names = names = Names([*model.parameters, *model.undefined, *map(str, own.states)])
        self._numbers = [str(i + 1) * (len(own.w) > 1) for i in range(len(own.w))]
        self.step, self.date, self.t0 = map(names, ["Delta", "tau", "t0"])
        self.w = [names(f"w{number}") for number in self._numbers]
        self.starts = [names(f"{state}0") for state in own.states]

    def formula(self, expression: sp.Expr) -> sp.Expr:
        """Return `expression` with the model's own formulas in place of the exponent's letters."""
        own = self.exponent
        given = zip([*own.letters, *own.w], [*own.formulas, *self.w], strict=True)
        return own.written_out(expression).xreplace({a: b for a, b in given if a != 0})

    def name(self, function: str, orders: Orders) -> sp.Symbol:
        """Return the short name of a derivative of ψ or M, such as psi_xw."""
        size = len(self.w)
        letters = [*(f"w{n}" for n in self._numbers), *(f"x{n}" for n in self._numbers), "t"]
        marks = [
            letters[i] for i in (*range(size, 2 * size + 1), *range(size)) for _ in range(orders[i])
        ]
        text = self.names("_".join(filter(None, [function, "".join(marks)]))).name
        below = " ".join(f"{mark[0]}_{mark[1:]}" if mark[1:] else mark for mark in marks)
        return Label(text, {"psi": r"\psi"}.get(function, function) + f"_{{{below}}}" * bool(marks))

    @cached_property
    def derivatives(self) -> dict[sp.Symbol, sp.Expr]:
        """ψ and each derivative that the series holds, at the start of the step, by name."""
        used = {i for f in self.series for i, degree in enumerate(f.degrees()) if degree > 0}
        keys = [key for i, key in enumerate(self.ring.keys) if isinstance(key, tuple) and i in used]
        flat, own = (0,) * (2 * len(self.w) + 1), self.exponent
        functions = {"psi": self.formula(own.psi), "M": self.formula(own.size)}
        start = {t: self.t0, **dict(zip(own.states, self.starts, strict=True))}
        found = {}
        for function, orders in dict.fromkeys([("psi", flat), *keys]):
            value = functions[function]
            for variable, count in zip([*self.w, *own.states, t], orders, strict=True):
                for _ in range(count):
                    value = derivative(value, variable)
            found[self.name(function, orders)] = as_piecewise(value).xreplace(start)
        return found

    def definitions(self) -> dict[sp.Expr, sp.Expr]:
        """Return what each short name stands for."""
        return {self.step: t - self.t0, **self.derivatives}

    def coefficient(self, k: int, compact: bool) -> sp.Expr:
        """Return ψ for k = -1, and else the corrections of the weights 2k - 1 and 2k."""
        parts = [self.ring.psi] if k < 0 else self.series[max(2 * k - 1, 0) : 2 * k + 1]
        short = sp.Add(*map(self.expression, parts))
        if compact:
            return short
        definitions = self.definitions()
        sizes = {name: tree_size(value) for name, value in definitions.items()}
        if sum(sizes.get(node, 1) for node in sp.preorder_traversal(short)) > _LARGEST:
            raise TooLongError
        return short.xreplace(definitions)

    def expression(self, polynomial: Polynomial) -> sp.Expr:
        """Return a polynomial of the ring in the short names."""
        return sp.Add(
            *(
                sp.Mul(sp.Rational(p, q), *(self._generators[i] ** power for i, power in factors))
                for p, q, factors in terms(polynomial)
            )
        )

    def log_density(self) -> sp.Expr:
        """Return the log of the inverse Fourier transform of the series, as an integral."""
        psi, *rest = (self.coefficient(k, False) for k in range(-1, self.order + 1))
        frequencies = [self.names(f"u{number}") for number in self._numbers]
        ends = zip(self.w, self.exponent.states, self.starts, strict=True)
        integrand = sp.exp((t - self.t0) * psi - sum(w * (x - x0) for w, x, x0 in ends)) * sum(rest)
        integrand = integrand.xreplace(
            {w: sp.I * u for w, u in zip(self.w, frequencies, strict=True)}
        )
        integral = sp.Integral(integrand, *((u, -sp.oo, sp.oo) for u in frequencies))
        return sp.log(integral / (2 * sp.pi) ** len(frequencies))

    @cached_property
    def _generators(self) -> list[Any]:
        named = (self.name(*key) for key in self.ring.keys if isinstance(key, tuple))
        return [self.step, *[self.date] * len(self.ring.dates), *named]
