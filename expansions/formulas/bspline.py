"""The cubic B-spline with knots at -2, -1, 0, 1 and 2, and its derivatives."""

import sympy as sp

from expansions.formulas.special import Special


def _in_ramps(body: str) -> str:
    """NumPy code for `body`, in which a and b are the ramps 2 - |u| and 1 - |u|, cut at 0."""
    ramps = "np.maximum(2 - abs({0}), 0), np.maximum(1 - abs({0}), 0)"
    return f"(lambda u, a, b: {body})({{0}}, {ramps})"


class bspline(Special):
    """(a³ - 4b³)/6."""

    code = _in_ramps("(a*a*a - 4*b*b*b) / 6")

    @classmethod
    def eval(cls, u: sp.Expr) -> sp.Expr | None:
        if not u.is_comparable:
            return None
        return (sp.Max(2 - abs(u), 0) ** 3 - 4 * sp.Max(1 - abs(u), 0) ** 3) / 6

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return bspline1(self.args[0])


class bspline1(Special):
    """The first derivative."""

    code = _in_ramps("np.sign(u) * (4*b*b - a*a) / 2")

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return bspline2(self.args[0])


class bspline2(Special):
    """The second derivative."""

    code = _in_ramps("a - 4*b")

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return bspline3(self.args[0])


class bspline3(Special):
    """The third derivative, which is constant between the knots."""

    code = _in_ramps("np.sign(u) * (4*np.sign(b) - np.sign(a))")

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.S.Zero
