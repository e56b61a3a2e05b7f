"""The corrections c_n in E exp(w (X - x0)) = exp(Δψ) (c_0 + c_1 + ...), and their proof.

c_n gathers the terms with n derivatives of the coefficients, where one in time counts twice. It is
of the size Δ^(n/2) where moves and jumps are of the size √Δ, however many jumps a step has.
"""

from collections.abc import Callable
from functools import cache
from math import factorial, prod

from expansions.choi.rings import Polynomial
from expansions.errors import ModelError
from expansions.jumps.rings import Orders, Ring, orders_up_to, weight_of

#: A correction with more terms would take seconds to evaluate on each thousand steps.
_MAX_TERMS = 60_000


def corrections(ring: Ring, psi: Polynomial, weight: int, dates: bool = True) -> list[Polynomial]:
    """Return c_0 to c_weight, by the forward equation from one set jump to the next.

    In the transform that equation is ∂φ/∂Δ = ψ(x0 + ∂/∂w, t0 + Δ, w) φ. A set jump multiplies φ by
    M(x0 + ∂/∂w, t0 + Δ, w). Both operators are expanded in Taylor's series.
    """
    start, initial = ring.zero, [ring.one] + [ring.zero] * weight
    for date in [*ring.dates * dates, None]:
        found: list[Polynomial] = []
        moved = _powers(ring, psi, found, 0)
        for n in range(weight + 1):
            integral = _taylor(ring, psi, moved, n, 1).integral(0)
            found.append(initial[n] + integral - ring.at(integral, 0, start))
            if len(found[-1]) > _MAX_TERMS:
                raise ModelError(
                    f"With these jumps the series to order {(weight + 1) // 2} is too long. Use a "
                    "lower order, or leave `method` and `order` out."
                )
        if date is not None:
            after = (_taylor(ring, ring.size, moved, n, 0) for n in range(weight + 1))
            start, initial = date, [ring.at(f, 0, date) for f in after]
    return found


def _taylor(
    ring: Ring, f: Polynomial, moved: Callable[[int, Orders], Polynomial], n: int, lowest: int
) -> Polynomial:
    """Return the terms of weight `n` in f(x0 + ∂/∂w, t0 + Δ, w) φ, over exp(Δψ)."""
    size, total = ring.dimension, ring.zero
    for orders in orders_up_to(n, range(size, 2 * size + 1), 2 * size + 1):
        if (own := weight_of(orders)) >= lowest and (slope := ring.partial(f, orders)) != 0:
            term = slope * ring.step ** orders[-1] * moved(n - own, orders[size:-1])
            total += term / prod(map(factorial, orders))
    return total


def _powers(
    ring: Ring, psi: Polynomial, series: list[Polynomial], first: int
) -> Callable[[int, Orders], Polynomial]:
    """Return the function that differentiates exp(Δψ) `series[n]`, and divides by exp(Δψ) again.

    Its orders refer to the directions from `first` on.
    """

    @cache
    def differentiated(n: int, orders: Orders) -> Polynomial:
        if not any(orders):
            return series[n]
        i = next(i for i, count in enumerate(orders) if count)
        lower = differentiated(n, tuple(count - (j == i) for j, count in enumerate(orders)))
        return ring.slope(lower, first + i) + ring.step * ring.slope(psi, first + i) * lower

    return differentiated


def backward_failures(ring: Ring, series: list[Polynomial]) -> list[int]:
    """Return the weights at which `series` fails the backward equation or its initial condition.

    That equation is ∂φ/∂t0 + ψ(x0, t0, w + ∂/∂x0) φ = 0 at a fixed end. It differentiates in the
    start where the recursion differentiates in w, so it is a proof of its own. With no set jump φ
    is 1 at Δ = 0. With one, φ starts from the jump applied to the series that has none.
    """
    wrong = _equation_failures(ring, series)
    if not ring.dates:
        return wrong + _start_failures(ring, series)
    plain = corrections(ring, ring.psi, len(series) - 1, dates=False)
    moved = _powers(ring, ring.psi, plain, ring.dimension)
    for n, c in enumerate(series):
        wrong += [n] * (ring.at(c, 1, ring.zero) != _generator(ring, ring.size, moved, n, 0))
    return wrong + _equation_failures(ring, plain) + _start_failures(ring, plain)


def _start_failures(ring: Ring, series: list[Polynomial]) -> list[int]:
    return [n for n, c in enumerate(series) if ring.at(c, 0, ring.zero) != int(n == 0)]


def _equation_failures(ring: Ring, series: list[Polynomial]) -> list[int]:
    size, wrong = ring.dimension, []
    moved = _powers(ring, ring.psi, series, size)
    for n, c in enumerate(series):
        # A later start shortens the step, and the time to each set jump.
        shortened = sum((c.derivative(i) for i in range(1 + len(ring.dates))), ring.zero)
        later = moved(n - 2, (0,) * size + (1,)) if n >= 2 else ring.zero
        wrong += [n] * (shortened != later + _generator(ring, ring.psi, moved, n, 1))
    return wrong


def _generator(
    ring: Ring, f: Polynomial, moved: Callable[[int, Orders], Polynomial], n: int, lowest: int
) -> Polynomial:
    """Return the terms of weight `n` in f(x0, t0, w + ∂/∂x0) φ, over exp(Δψ)."""
    size, total = ring.dimension, ring.zero
    for orders in orders_up_to(n, range(size), 2 * size + 1):
        if (own := sum(orders)) >= lowest:
            term = ring.partial(f, orders) * moved(n - own, orders[:size])
            total += term / prod(map(factorial, orders))
    return total
