"""The CIR coefficients are the series of the exact law, through Hankel's Bessel expansion."""

import sympy as sp

from expansions import expand

ORDER = 4
alpha, beta, sigma, y, y0, step, q = sp.symbols("alpha beta sigma y y0 Delta q")
w = alpha * step / 2


def cut(series: sp.Expr, order: int = ORDER) -> sp.Expr:
    """Keep the powers of Δ from -1 to `order`."""
    series = sp.expand(series)
    return sum(series.coeff(step, n) * step**n for n in range(-1, order + 1))


def taylor(f: sp.Expr) -> sp.Expr:
    """Return the series of an elementary function of Δ."""
    return sp.series(f, step, 0, ORDER + 1).removeO()


print("In y = 2√x/σ, with q = 2αβ/σ² - 1, w = αΔ/2 and ξ = α y y0/(2 sinh w), the CIR law is")
print("  log p = log(ξ/y0) + (q + 1) w + q log(y/y0) + α(y0² - y²)/4")
print("          - α (y² + y0²) coth(w)/4 + log I_q(ξ).")

print("For large ξ,  I_q(ξ) ~ exp(ξ)/√(2πξ) Σ (-1)^n a_n/ξ^n,  a_n = Π (4q² - (2j - 1)²)/(8j).")
inverse = taylor(2 * sp.sinh(w) / (alpha * y * y0))
hankel, term = 0, 1
for n in range(1, ORDER + 1):
    term = cut(-term * inverse * (4 * q**2 - (2 * n - 1) ** 2) / (8 * n))
    hankel += term
log_hankel, power = 0, -1
for n in range(1, ORDER + 1):
    power = cut(-power * hankel)
    log_hankel += power / n

print("Taking out -log(2πΔ)/2 leaves a series in Δ:")
series = cut(
    (q + sp.Rational(1, 2)) * sp.log(y / y0)
    + (q + 1) * w
    + alpha * (y0**2 - y**2) / 4
    - alpha * (y**2 + y0**2) * taylor(sp.cosh(w) / sp.sinh(w)) / 4
    + alpha * y * y0 * taylor(1 / sp.sinh(w)) / 2
    - taylor(sp.log(sp.sinh(w) / w)) / 2
    + log_hankel
)
expansion = expand("cir", ORDER)
for k in range(-1, ORDER + 1):
    exact = series.coeff(step, k) * sp.factorial(max(k, 0))
    print(f"  C^({k}) = {exact}")
    assert sp.expand(exact.subs(q, 2 * alpha * beta / sigma**2 - 1) - expansion.coefficient(k)) == 0
print("Each equals the recursion's. Hankel's series diverges, so the expansion is asymptotic:")
print("it is good while Δ is small beside y·y0, and fails as the rate nears zero.")
