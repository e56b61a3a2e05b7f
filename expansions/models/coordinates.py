"""The coordinates in which a vector model is expanded, and its coefficients in them.

The series is a Taylor polynomial in the move, so it converges only while a move is short beside
the distance to a singularity. A state's own Lamperti transform, or its logarithm, moves that
singularity away.
"""

from dataclasses import dataclass
from functools import lru_cache

import sympy as sp

from expansions.errors import ModelError
from expansions.formulas.algebra import derivative, tidy
from expansions.formulas.pieces import branched, switches, tree_size
from expansions.formulas.printers import formula_text
from expansions.models.lamperti import power_form
from expansions.models.vector import VectorDiffusion
from expansions.symbols import side, t, x

#: SymPy takes about a second to differentiate a tree of this many nodes.
_MAX_DERIVATIVE_SIZE = 30_000


@dataclass(frozen=True, eq=False)
class Coordinates:
    """The coordinates u = transform(X), with the drift and the covariance of u written in X.

    `inverse_jacobian` is ∂X/∂u, so derivatives in u need no inverse of the transform.
    """

    states: tuple[sp.Symbol, ...]
    transform: tuple[sp.Expr, ...]
    determinant: sp.Expr
    inverse_jacobian: sp.ImmutableMatrix
    drift: tuple[sp.Expr, ...]
    covariance: sp.ImmutableMatrix

    def slope(self, expression: sp.Expr, axis: int) -> sp.Expr:
        """Return the derivative in one of the coordinates or, on the last axis, in time."""
        if axis == len(self.states):
            return derivative(expression, t)
        rates = zip(self.states, self.inverse_jacobian[:, axis], strict=True)
        result = sp.Add(
            *(_times(derivative(expression, s), rate) for s, rate in rates if rate != 0)
        )
        if tree_size(result) > _MAX_DERIVATIVE_SIZE:
            raise ModelError("The derivatives of these formulas are too long. Lower the order.")
        return result

    @property
    def names(self) -> tuple[str, ...]:
        """The transform as text."""
        return tuple(map(formula_text, self.transform))


@lru_cache(maxsize=128)
def coordinates(model: VectorDiffusion) -> Coordinates:
    """Apply Itô's formula to the transform that the model names, or to the automatic one."""
    given = model.coefficients
    if not given.smooth_in_state:
        raise ModelError(
            "The expansion needs a drift and a covariance that are smooth in the state, and "
            "these have a kink or a break in it. Write smooth ones."
        )
    if model.transform is None:
        transform = tuple(_automatic(model, i) for i in range(model.dimension))
    else:
        transform = tuple(branched(formula.expression) for formula in model.transform)
    jacobian = sp.Matrix(transform).jacobian(given.states)
    determinant = tidy(jacobian.det(method="laplace"))
    if determinant == 0 or switches(*transform):
        raise ModelError("`transform` must be a smooth, one-to-one function of the states.")
    each = range(model.dimension)
    inverse = jacobian.adjugate(method="laplace") / determinant
    drift = [
        sp.Add(
            *(_times(given.drift[j], jacobian[i, j]) for j in each),
            *(
                _times(given.covariance[j, k], jacobian[i, j].diff(given.states[k]) / 2)
                for j in each
                for k in each
            ),
        )
        for i in each
    ]
    covariance = sp.ImmutableMatrix(
        model.dimension,
        model.dimension,
        lambda a, b: sp.Add(
            *(
                _times(given.covariance[j, k], jacobian[a, j] * jacobian[b, k])
                for j in each
                for k in each
            )
        ),
    )
    return Coordinates(
        given.states, transform, determinant, sp.ImmutableMatrix(inverse), tuple(drift), covariance
    )


def _automatic(model: VectorDiffusion, i: int) -> sp.Expr:
    """Choose the coordinate of state i.

    It is the Lamperti transform if the volatility is a numeric power of that state alone. Else it
    is the logarithm of the distance to the floor, or the state itself if there is no floor.
    """
    given = model.coefficients
    state, floor, swap = given.states[i], given.floors[i], {x: given.states[i], given.states[i]: x}
    variance = given.covariance[i, i]
    own = variance.free_symbols & set(given.states) == {state}
    form = power_form(variance.xreplace(swap)) if own else None
    # A free power may pass through 1, where the Lamperti transform is the logarithm.
    if form and form.power.is_number and form.power != 2 and not form.base.has(t, side):
        return form.base.xreplace(swap) ** (1 - form.power / 2)
    return state if floor is None else sp.log(state - sp.Rational(repr(floor)))


def _times(expression: sp.Expr, factor: sp.Expr) -> sp.Expr:
    """Multiply `expression` by `factor` term by term, so that powers of a state cancel."""
    terms = []
    for term in sp.Add.make_args(expression):
        sums = [part for part in sp.Mul.make_args(term) if part.is_Add and not factor.has(part)]
        if len(sums) == 1 and sums[0].free_symbols & factor.free_symbols:
            terms += [term / sums[0] * part * factor for part in sums[0].args]
        else:
            terms.append(term * factor)
    return sp.Add(*terms)
