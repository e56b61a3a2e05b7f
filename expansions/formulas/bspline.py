"""The cubic B-spline with knots at -2, -1, 0, 1 and 2, and its derivatives.

Each is a polynomial in the ramps a = max(2 - |u|, 0) and b = max(1 - |u|, 0).
"""

import re

import sympy as sp

from expansions.formulas.special import Special

_RAMPS = {"u": "{0}", "a": "np.maximum(2 - abs({0}), 0)", "b": "np.maximum(1 - abs({0}), 0)"}


class _Spline(Special):
    """A function of the ramps. A subclass gives its `body` as code, and `of_ramps` in SymPy."""

    def __init_subclass__(cls) -> None:
        # The lambda computes each ramp once, which matters on long arrays.
        cls.code = f"(lambda u, a, b: {cls.body})({', '.join(_RAMPS.values())})"
        cls.portable_code = re.sub(r"\b[uab]\b", lambda name: _RAMPS[name[0]], cls.body)

    @classmethod
    def eval(cls, u: sp.Expr) -> sp.Expr | None:
        if not u.is_comparable:
            return None
        return cls.of_ramps(u, sp.Max(2 - abs(u), 0), sp.Max(1 - abs(u), 0))


class bspline(_Spline):
    """The B-spline itself."""

    body = "(a*a*a - 4*b*b*b) / 6"
    of_ramps = staticmethod(lambda u, a, b: (a**3 - 4 * b**3) / 6)

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return bspline1(self.args[0])


class bspline1(_Spline):
    """The first derivative of the B-spline."""

    body = "np.sign(u) * (4*b*b - a*a) / 2"
    of_ramps = staticmethod(lambda u, a, b: sp.sign(u) * (4 * b**2 - a**2) / 2)

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return bspline2(self.args[0])


class bspline2(_Spline):
    """The second derivative of the B-spline."""

    body = "a - 4*b"
    of_ramps = staticmethod(lambda u, a, b: a - 4 * b)

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return bspline3(self.args[0])


class bspline3(_Spline):
    """The third derivative of the B-spline, which is constant between the knots."""

    body = "np.sign(u) * (4*np.sign(b) - np.sign(a))"
    of_ramps = staticmethod(lambda u, a, b: sp.sign(u) * (4 * sp.sign(b) - sp.sign(a)))

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.S.Zero


SPLINES = {function.__name__: function for function in (bspline, bspline1, bspline2, bspline3)}
