"""The extended Vasicek law is Gaussian, and the coefficients are its series in the time step."""

import sympy as sp

from expansions import ExtendedVasicek, expand

ORDER = 2
t, y, y0, step = sp.symbols("t y y0 Delta")
a, b = sp.Function("a")(t), sp.Function("b")(t)


def cut(series: sp.Expr) -> sp.Expr:
    """Drop the powers of Δ that do not reach the coefficients."""
    series = sp.expand(series)
    return sum(series.coeff(step, n) * step**n for n in range(ORDER + 3))


def earlier(f: sp.Expr) -> sp.Expr:
    """Return f(t - Δ), by Taylor's formula."""
    return sum(f.diff(t, n) * (-step) ** n / sp.factorial(n) for n in range(ORDER + 2))


def integral(series: sp.Expr) -> sp.Expr:
    """Return the integral of a series in Δ over the last Δ before t."""
    return sum(cut(series).coeff(step, n) * step ** (n + 1) / (n + 1) for n in range(ORDER + 2))


print("In y the model is dy = (a(t) - b(t) y) dt + dW. With E(u) = exp(-∫_u^t b), y is Gaussian:")
print("  mean = y0 E(t0) + ∫ a E du,   variance = ∫ E² du.")
exponent = -integral(earlier(b))
decay = cut(sum(exponent**n / sp.factorial(n) for n in range(ORDER + 2)))
mean = y0 * decay + integral(earlier(a) * decay)
excess = sp.expand(integral(decay**2) / step - 1)
print("Holding t and putting t0 = t - Δ:\n  variance/Δ - 1 =", excess)

print("The log density is -log(2πΔ)/2 - log(variance/Δ)/2 - (y - mean)²/(2 variance).")
logarithm = cut(-sum((-excess) ** n / n for n in range(1, ORDER + 2)))
precision = cut(sum((-excess) ** n for n in range(ORDER + 2)))
series = cut(-step * logarithm / 2 - cut((y - mean) ** 2) * precision / 2)

expansion = expand(ExtendedVasicek(), ORDER)
for k in range(-1, ORDER + 1):
    coefficient = expansion.coefficient(k, compact=True)
    assert sp.expand(series.coeff(step, k + 1) * sp.factorial(max(k, 0)) - coefficient) == 0
    print(f"  power {k} agrees with C^({k}) = {coefficient}")
