"""Choi's recursion for the coefficients C^(k)."""

from math import comb
from typing import Any, Protocol


class Calculus(Protocol):
    """Functions of (y, t | y0) that can be added, multiplied, differentiated and averaged."""

    #: The drift of the unit diffusion, and y - y0.
    drift: Any
    z: Any

    def dy(self, f: Any) -> Any:
        """Return ∂f/∂y."""

    def dt(self, f: Any) -> Any:
        """Return ∂f/∂t."""

    def integral(self, f: Any) -> Any:
        """Return the integral of f from y0 to y."""

    def average(self, f: Any, k: int) -> Any:
        """Return the average k ∫ f(y0 + u(y - y0)) u^(k-1) du, over u from 0 to 1."""


def coefficients(calculus: Calculus, order: int) -> dict[int, Any]:
    """Return C^(-1) to C^(order), as functions of the kind that `calculus` works on.

    References
    ----------
    S. Rujivan, "Parameter Estimation of the Extended Vasiček Model", equations 14 to 18. It takes
    the method from S. Choi, "Three Essays on Continuous-time Diffusion Models", PhD dissertation,
    University of Wisconsin-Madison, 2005.
    """
    dy, dt, drift = calculus.dy, calculus.dt, calculus.drift
    c = {-1: -(calculus.z**2) / 2, 0: calculus.integral(drift)}
    slope = {}
    for k in range(1, order + 1):
        if k == 1:
            g = -(drift**2 + dy(drift)) / 2 - dt(c[0])
        else:
            slope[k - 1] = dy(c[k - 1])
            g = dy(slope[k - 1]) / 2 - dt(c[k - 1])
            # The sum over h is symmetric about its middle, so half of it is enough.
            for h in range(1, (k - 1) // 2 + 1):
                weight = comb(k - 1, h) // (2 if 2 * h == k - 1 else 1)
                g += slope[h] * weight * slope[k - 1 - h]
        c[k] = calculus.average(g, k)
    return c
