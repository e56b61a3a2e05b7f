"""The Lamperti transform of the extended Vasicek model: equations 19-24 of Rujivan's paper."""

import sympy as sp

from expansions import ExtendedVasicek, expand

t, x, y, y0, u = sp.symbols("t x y y0 u")
alpha, beta, sigma = (sp.Function(name)(t) for name in ("alpha", "beta", "sigma"))
expansion = expand(ExtendedVasicek(), order=0)

print("The model is dx = α(t)(β(t) - x) dt + σ(t) dW. Integrating 1/σ over x gives (19):")
gamma = sp.integrate(1 / sigma, x)
print("  y =", gamma)
assert gamma == expansion.transform

print("By Itô's formula the volatility of y is σ ∂γ/∂x, and its drift is (20):")
assert sigma * gamma.diff(x) == 1
ito = gamma.diff(t) + alpha * (beta - x) * gamma.diff(x) + sigma**2 * gamma.diff(x, 2) / 2
drift = sp.expand(ito.subs(x, sigma * y))
print("  μ_Y =", drift)
assert sp.expand(drift - alpha * (beta - sigma * y) / sigma + sigma.diff(t) * y / sigma) == 0
assert sp.expand(drift - expansion.unit_drift) == 0

print("The density of x is that of y times ∂γ/∂x, so log p gains -D, with (21):")
print("  D =", sp.log(1 / gamma.diff(x)))
assert 1 / gamma.diff(x) == sigma

print("The coefficients are those of y, at y = x/σ(t) and y0 = x0/σ(t0) (22). The first is (23):")
print("  C^(-1) =", expansion.coefficient(-1))
assert expansion.coefficient(-1) == -((y - y0) ** 2) / 2

print("The next is the drift's integral from y0 to y, taken at the end time t (24):")
integral = (y - y0) * sp.integrate(drift.subs(y, y0 + u * (y - y0)), (u, 0, 1))
printed = (
    (y - y0) * (alpha * (2 * beta - (y + y0) * sigma) - (y + y0) * sigma.diff(t)) / (2 * sigma)
)
print("  C^(0) =", printed)
assert sp.expand(integral - printed) == 0
assert sp.expand(expansion.coefficient(0) - printed) == 0
