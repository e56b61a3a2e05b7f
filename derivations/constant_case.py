"""With constant α, β and σ, every coefficient has a closed form in Bernoulli numbers."""

import sympy as sp

from expansions import expand

ORDER = 10
alpha, beta, sigma, y, y0, u, u0 = sp.symbols("alpha beta sigma y y0 u u0")
w = sp.Symbol("w", positive=True)

print("Measure from the level, u = y - β/σ, and put w = αΔ. The Gaussian law of u is")
decay = sp.exp(-w)
exponent = -alpha * (u - u0 * decay) ** 2 / (1 - decay**2)
print("  log p = -log(2πΔ)/2 + w/2 - log(sinh(w)/w)/2 +", exponent)

mehler = alpha / 2 * (u0**2 - u**2 - (u**2 + u0**2) * sp.coth(w) + 2 * u * u0 / sp.sinh(w))
print("whose last term is", mehler)
assert sp.simplify((exponent - mehler).rewrite(sp.exp)) == 0

print("The series of coth, 1/sinh and log(sinh(w)/w) have Bernoulli numbers as coefficients, so:")
expansion = expand("vasicek", ORDER)
for k in range(1, ORDER + 1):
    if k % 2:
        weight = alpha ** (k + 1) * sp.bernoulli(k + 1) / (k + 1)
        closed = -weight * (2**k * (u**2 + u0**2) + (2 ** (k + 1) - 2) * u * u0)
        closed += alpha / 2 if k == 1 else 0
    else:
        closed = -((2 * alpha) ** k) * sp.bernoulli(k) / (2 * k)
    print(f"  C^({k}) = {sp.factor(closed)}")
    derived = expansion.coefficient(k).xreplace({y: u + beta / sigma, y0: u0 + beta / sigma})
    assert sp.expand(derived - closed) == 0

print("sinh(w) vanishes at w = iπ, so the series converges just when |α|Δ < π.")
assert sp.sinh(sp.I * sp.pi) == 0
