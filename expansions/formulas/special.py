"""Functions that have NumPy code of their own, to keep their digits or their speed."""

import sympy as sp

# Adding 1e-300 avoids 0/0, and changes no argument of a usual size.
_EXPREL = "np.expm1({0} + 1e-300) / ({0} + 1e-300)"
_LOGREL = "np.log1p({0} + 1e-300) / ({0} + 1e-300)"


class Special(sp.Function):
    """A function of one argument, for which `code` stands with ``{0}`` as that argument."""

    code: str
    #: Where `code` holds syntax that only Python has: this function in plain arithmetic and calls.
    portable_code: str | None = None


class exprel(Special):
    """The function (exp(u) - 1)/u, which is 1 at u = 0."""

    code = _EXPREL

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return _exprel_slope(self.args[0])


class logrel(Special):
    """The function log(1 + u)/u, which is 1 at u = 0."""

    code = _LOGREL

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return _logrel_slope(self.args[0])


class _exprel_slope(Special):
    """The derivative of `exprel`. Near 0 its formula cancels, so its Taylor series is used."""

    code = (
        "np.where(abs({0}) < 1e-2, 1/2 + {0}*(1/3 + {0}*(1/8 + {0}*(1/30 + {0}/144))), "
        f"(np.exp({{0}}) - {_EXPREL}) / {{0}})"
    )


class _logrel_slope(Special):
    """The derivative of `logrel`. Near 0 its formula cancels, so its Taylor series is used."""

    code = (
        "np.where(abs({0}) < 2e-3, -1/2 + {0}*(2/3 - {0}*(3/4 - {0}*(4/5 - {0}*5/6))), "
        f"(1 / (1 + {{0}}) - {_LOGREL}) / {{0}})"
    )


class expit(Special):
    """The logistic function 1/(1 + exp(-u)). Its derivatives stay finite where exp overflows."""

    code = "1 / (1 + np.exp(-{0}))"

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return self * expit(-self.args[0])


class ndtr(Special):
    """The standard normal distribution function."""

    code = "special().ndtr({0})"

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.exp(-(self.args[0] ** 2) / 2) / sp.sqrt(2 * sp.pi)


class log_ndtr(Special):
    """The logarithm of `ndtr`, which keeps its digits far in the lower tail."""

    code = "special().log_ndtr({0})"

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.exp(-(self.args[0] ** 2) / 2 - self) / sp.sqrt(2 * sp.pi)


def as_logistic(expression: sp.Expr) -> sp.Expr | None:
    """Rewrite a negative power of 1 + exp(u) in `expit`, and return None for anything else."""
    if expression.is_Pow and expression.exp.is_Integer and expression.exp < 0:
        one, rest = expression.base.as_coeff_Add()
        if one == 1 and isinstance(rest, sp.exp):
            return expit(-rest.args[0]) ** -expression.exp
    return None
