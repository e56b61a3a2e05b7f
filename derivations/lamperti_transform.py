"""The transform and the coefficients that Rujivan's paper prints, in its equations 19 to 24."""

import sympy as sp

from expansions import ExtendedVasicek, expand

t, x, y, y0, u = sp.symbols("t x y y0 u")
alpha, beta, sigma = (sp.Function(name)(t) for name in ("alpha", "beta", "sigma"))
expansion = expand(ExtendedVasicek(), order=1)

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

print(
    "The coefficients are those of y, at y = x/σ(t) and y0 = x0/σ(t0) (22). The paper prints two."
)
printed = {
    -1: "-(r/sigma(t) - r0/sigma(t0))^2/2",
    0: "(y - y0)*(alpha(t)*(2*beta(t) - (y + y0)*sigma(t)) - (y + y0)*sigma'(t))/(2*sigma(t))",
}
print("  C^(-1) =", printed[-1], " (23)")
print("  C^(0) =", printed[0], " (24)")

print("For the next it gives the integrals (16) and (17), with its drift (20):")
w = sp.Symbol("w")
source = -(drift**2 + drift.diff(y)) / 2 - sp.integrate(drift.diff(t).subs(y, w), (w, y0, y))
printed[1] = sp.integrate(sp.expand(source.subs(y, y0 + u * (y - y0))), (u, 0, 1))
print("  C^(1) = ∫ G(y0 + u(y - y0)) du,  G =", source)

print("Each solves Kolmogorov's equations, in exact arithmetic:")
report = expansion.verify(coefficients=printed)
print(report.summary())
assert report.ok
assert all(check.proved for check in report.checks[-3:])

print("The time t0 in (23) matters. With σ(t) at both ends of the step, the check fails:")
slip = expansion.verify(coefficients={-1: "-(r - r0)^2/(2*sigma(t)^2)"})
print(slip.summary().split("\n", 4)[-1])
assert not slip.ok
