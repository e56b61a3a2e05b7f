"""The unit drift along the segment from y0 to y, where the coefficients' integrals are taken."""

from collections.abc import Callable
from fractions import Fraction
from functools import cache

import sympy as sp

from expansions.codegen.graph import GRID, Node
from expansions.codegen.kernel import Kernel
from expansions.codegen.translate import Translator
from expansions.models.lamperti import Lamperti
from expansions.models.scalar import Diffusion
from expansions.symbols import along, t, x, x0, z

_DRIFT, _BASE, _GROWTH = sp.symbols("<drift> <base> <growth>")


def along_segment(
    kernel: Kernel, model: Diffusion, transform: Lamperti
) -> tuple[Node, sp.Expr, Translator]:
    """Return the move y - y0, the unit drift, and a translator for points of the segment."""
    graph, sigma = kernel.graph, model.coefficients.diffusion
    if transform.gamma is None:
        return _by_quadrature(kernel, model, transform)
    move, state = map(Translator(graph, kernel.bindings), transform.segment())
    bindings = kernel.bindings | {x: state, z: graph.product(move, graph.along)}
    rates = {x: (sigma, -sigma * transform.gamma.diff(t)), z: (1, 0), t: (0, 1)}
    if jets := _power_rule(kernel, transform, state):
        return move, _DRIFT, Translator(graph, bindings, rates, jets={_DRIFT: jets})
    return move, transform.drift, Translator(graph, bindings, rates)


def _power_rule(
    kernel: Kernel, transform: Lamperti, state: Node
) -> Callable[[int, int], Node] | None:
    """Return the derivatives of a unit drift that is a sum of c(t) B^e, for σ a power of B.

    With γ = B^u/(u s(t)), ∂B^e/∂y is e s B^(e-u) and ∂B^e/∂t is (e/u) (s'/s) B^e. Each derivative
    of a term is thus one term, where Leibniz's rule would make many.
    """
    graph, form = kernel.graph, transform.form
    if form is None or (powers := form.in_powers_of_base(transform.drift)) is None:
        return None
    unit, scale = 1 - form.power, form.scale * form.slope
    if unit == 0 and scale.has(t):
        return None  # γ is a logarithm, and ∂B/∂t is no power of B.
    if unit.is_Integer and not all(e.is_Integer for e in powers):
        return None  # B may be negative, and then (c B)^e is not c^e B^e.
    growth = scale.diff(t) / (scale * unit) if scale.has(t) else sp.S.Zero
    base = Translator(graph, kernel.bindings | {x: state})(form.base)
    plain = Translator(graph, kernel.bindings | {_BASE: base})
    # _GROWTH is B^e relative to its value at time t: it equals 1, and has the derivatives of B^e.
    in_time = {
        e: Translator(
            graph,
            kernel.bindings | {_GROWTH: graph.one},
            {t: (0, 1), _GROWTH: (0, e * growth * _GROWTH)},
        )
        for e in powers
    }

    @cache
    def in_y(e: sp.Expr, n: int) -> Node:
        factors = [plain(e - i * unit) for i in range(n)]
        return graph.product(*factors, plain(scale**n), plain(_BASE ** (e - n * unit)))

    def jet(n: int, j: int) -> Node:
        return graph.sum(
            *(graph.product(in_time[e](c * _GROWTH, 0, j), in_y(e, n)) for e, c in powers.items())
        )

    return jet


def _by_quadrature(
    kernel: Kernel, model: Diffusion, transform: Lamperti
) -> tuple[Node, sp.Expr, Translator]:
    """Where γ has no closed form, change the variable of every integral from y to the state.

    The grid's variable s moves x from x0 to x: evenly in log(x - floor) if there is a floor, which
    keeps the singularity there far from the grid, and evenly in x otherwise. Let dy/ds = L w(s),
    and let m(s) be the mean of w from 0 to s. Then y - y0 = L s m, and the mean of f u^p along y
    is the mean of f w m^p u^p along s, over m^(p+1). Nothing is divided by the move.
    """
    graph, sigma = kernel.graph, model.coefficients.diffusion
    if model.floor is None:
        length, stretch = x - x0, sp.S.One
        state = x0 + along * length
    else:
        floor = sp.Rational(model.floor)
        length, stretch = sp.log((x - floor) / (x0 - floor)), x - floor
        state = floor + (x0 - floor) * sp.exp(along * length)
    plain = Translator(graph, kernel.bindings)
    bindings = kernel.bindings | {x: plain(state)}
    w = Translator(graph, bindings)(stretch / sigma)
    m = graph.mean(w, 0)

    def mean(f: Node, power: int) -> Node:
        if not f.kind & GRID:
            return graph.scaled(Fraction(1, power + 1), f)
        weighted = graph.product(f, graph.product(w, graph.power(m, power)))
        return graph.product(graph.mean(weighted, power), graph.power(m, -power - 1))

    relative = graph.product(m, graph.power(graph.end(m), -1))
    kernel.error = graph.node("tail", relative, loses=GRID) if m.kind & GRID else None
    bindings[z] = graph.product(plain(length), graph.along, m)
    translate = Translator(graph, bindings, {x: (sigma, 0), z: (1, 0), t: (0, 1)}, mean=mean)
    return graph.product(plain(length), graph.end(m)), transform.drift, translate
