"""Choi's recursion follows from the forward equation, power by power in the time step."""

import sympy as sp

ORDER = 5
t, y, y0, step, u = sp.symbols("t y y0 Delta u")
drift = sp.Function("mu")(y, t)
C = [sp.Function(f"C{k}")(y, t) for k in range(ORDER + 1)]
z = y - y0

print("For dy = μ dt + dW, the log density l solves  l_t + μ_y + μ l_y = (l_yy + l_y²)/2.")
print("Try l = -log(2πΔ)/2 - (y - y0)²/(2Δ) + Σ C_k Δ^k/k!, where Δ = t - t0.")
series = sum(c * step**k / sp.factorial(k) for k, c in enumerate(C))
log_p = -sp.log(2 * sp.pi * step) / 2 - z**2 / (2 * step) + series
slope = log_p.diff(y)
residual = log_p.diff(t) + log_p.diff(step) + drift.diff(y) + drift * slope
residual = sp.expand(residual - (slope.diff(y) + slope**2) / 2)

assert residual.coeff(step, -2) == 0
print("The power Δ^-2 cancels. The power Δ^-1 is", sp.factor(residual.coeff(step, -1)))
assert sp.expand(residual.coeff(step, -1) - z * (C[0].diff(y) - drift)) == 0
print("so ∂C_0/∂y = μ, which is equation 15.")

print("With that, the power Δ^(k-1) reads  C_k + (y - y0)/k ∂C_k/∂y = G_k:")
residual = sp.expand(residual.subs(C[0].diff(y), drift).doit())
for k in range(1, ORDER + 1):
    g = -(drift**2 + drift.diff(y)) / 2 if k == 1 else C[k - 1].diff(y, 2) / 2
    g -= C[k - 1].diff(t)
    g += sum(
        sp.binomial(k - 1, h) * C[h].diff(y) * C[k - 1 - h].diff(y) / 2 for h in range(1, k - 1)
    )
    print(f"  G_{k} = {g}")
    equation = C[k] + z * C[k].diff(y) / k - g
    assert sp.expand(sp.factorial(k - 1) * residual.coeff(step, k - 1) - equation) == 0
print("These are equations 17 and 18.")

print("Equation 16, C = k ∫ G(y0 + u(y - y0)) u^(k-1) du, solves that for each power of y - y0:")
k, n, gap = sp.symbols("k n z", positive=True)
solution = k * gap**n * sp.integrate(u ** (n + k - 1), (u, 0, 1))
print("  z^n ->", solution)
assert sp.simplify(solution + gap * solution.diff(gap) / k - gap**n) == 0
print("The other solutions differ by a multiple of (y - y0)^-k, which is infinite at y = y0.")
assert sp.simplify(gap**-k + gap * (gap**-k).diff(gap) / k) == 0
