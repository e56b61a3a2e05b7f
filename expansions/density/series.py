"""The kernel of the truncated log density on a smooth step."""

from fractions import Fraction
from functools import lru_cache
from math import factorial

import sympy as sp

from expansions.choi.derivation import Derivation, derivation
from expansions.choi.integrals import IntegralCalculus
from expansions.choi.recursion import coefficients
from expansions.codegen.graph import GRID, Node
from expansions.codegen.kernel import Kernel
from expansions.codegen.translate import Translator, polynomial
from expansions.density.segment import along_segment
from expansions.density.vector_series import vector_kernel
from expansions.models.scalar import Diffusion
from expansions.models.vector import as_vector
from expansions.symbols import side, t, t0, x, x0, y0


@lru_cache(maxsize=128)
def series_kernel(model: Diffusion, order: int) -> Kernel:
    """Return the kernel of the series. Its terms are the Gaussian part and each C^(k) Δ^k / k!.

    References
    ----------
    S. Rujivan, "Parameter Estimation of the Extended Vasiček Model", equation 12.
    """
    kernel, how = Kernel(model.symbols, model.undefined), derivation(model)
    if how.form == "irreducible":
        return vector_kernel(as_vector(model), order)
    graph = kernel.graph
    kernel.bindings[side] = Translator(graph, kernel.bindings)((t + t0) / 2)
    translate = Translator(graph, kernel.bindings)
    step = translate(t - t0)
    if _use_closed_form(how, order):
        move, c = _closed_form(kernel, how, order)
    else:
        move, c = _integrals(kernel, model, how, order)
    gaussian = graph.sum(
        translate(-log_of_product(model.coefficients.diffusion)),
        translate(-sp.log(2 * sp.pi * (t - t0), evaluate=False) / 2),
        graph.product(
            graph.number(Fraction(-1, 2)), graph.product(move, move), graph.power(step, -1)
        ),
    )
    c = [graph.scaled(Fraction(1, factorial(k)), c_k) for k, c_k in enumerate(c)]
    series = graph.zero
    for c_k in reversed(c):
        series = graph.sum(graph.product(series, step), c_k)
    if series.kind & GRID:
        kernel.error = graph.sum(kernel.error or graph.zero, graph.node("tail", series, loses=GRID))
    kernel.value = graph.sum(gaussian, graph.end(series))
    kernel.terms = [gaussian]
    kernel.terms += [graph.product(graph.end(c_k), graph.power(step, k)) for k, c_k in enumerate(c)]
    return kernel


def _use_closed_form(how: Derivation, order: int) -> bool:
    """Say whether to evaluate the closed form instead of the integrals.

    A closed form loses its digits as a power that is a parameter nears 1. Beyond order 3, the
    closed form of a general drift has so many terms that the integrals are quicker.
    """
    form = how.transform.form
    if how.form == "series" or form is None or not form.power.is_number:
        return False
    return how.kind != "other" or order <= 3


def _closed_form(kernel: Kernel, how: Derivation, order: int) -> tuple[Node, list[Node]]:
    graph, calculus, gamma = kernel.graph, how.calculus(order), how.transform.gamma
    assert gamma is not None
    plain = Translator(graph, kernel.bindings)
    end, start = plain(gamma), plain(gamma.xreplace({x: x0, t: t0}))
    move = graph.sum(end, graph.scaled(-1, start))
    translate = Translator(graph, kernel.bindings | {y0: start}, {t: (0, 1)})
    weights = how.weights()
    values = [move]
    if how.form == "laurent":
        values = [end, start, plain(sp.log(gamma / gamma.xreplace({x: x0, t: t0})))]
    values += [translate(weights[n], 0, j) if j <= order else graph.zero for n, j in calculus.jets]
    exact = (calculus.by_monomial(calculus.coefficients[k]) for k in range(order + 1))
    return move, [polynomial(graph, terms, values) for terms in exact]


def _integrals(
    kernel: Kernel, model: Diffusion, how: Derivation, order: int
) -> tuple[Node, list[Node]]:
    move, drift, translate = along_segment(kernel, model, how.transform)
    c = coefficients(IntegralCalculus(drift), order)
    return move, [translate(c[k]) for k in range(order + 1)]


def log_of_product(sigma: sp.Expr) -> sp.Expr:
    """Return log σ, with log(exp(u)) written as u and log(x**p) as p*log(x), which is cheaper."""
    outside, inside = [], []
    for factor in sp.Mul.make_args(sigma):
        base, exponent = factor.as_base_exp()
        if base is sp.E or (base == x and not exponent.is_Integer) or factor == x:
            outside.append(exponent * sp.log(base))
        else:
            inside.append(factor)
    return sp.Add(*outside, sp.log(sp.Mul(*inside), evaluate=False))
