"""Peeters' Lemma 4.1, corrected: with a market price of risk, A begins with K·θ(0)², not K/4.

The setting is that of Lemma 2.1. The discount factor now carries the shock Σ φ_j·ΔS(j), where
φ_j = β·b·q^j and ΔS(j) = Σ_(i≤j) ρ^(j−i)·η(i), with |q| < 1 and |qρ| < 1.
"""

import sympy as sp

beta = sp.Symbol("beta", positive=True)
a, b, q, rho = sp.symbols("a b q rho", real=True)
half = sp.Rational(1, 2)

print("1. The price of one shock. eta(i) enters every dS(j) from j = i on, so the discount factor")
print("   holds it with the weight beta*b*q^i*(1 + q*rho + (q*rho)^2 + ...), a geometric series:")


def weight(i: int) -> sp.Expr:
    """Return the weight of η(i) in Σ φ_j·ΔS(j)."""
    return beta * b * q**i / (1 - q * rho)


assert all(sp.simplify(weight(i) - beta * b * q**i - rho * weight(i + 1)) == 0 for i in range(4))
print("   weight(i) =", weight(sp.Symbol("i")))

print("\n2. No arbitrage. Each drift loses the covariance of the rate's move with that shock.")


def premium(ell: int) -> sp.Expr:
    """Return the covariance of the move β·a^ℓ·ΔS(ℓ) with the discount factor's shock."""
    return beta * a**ell * sum(rho ** (ell - i) * weight(i) for i in range(ell + 1))


def theta(ell: int) -> sp.Expr:
    """Return the mean of a contrast over β²: Lemma 2.1's θ, less the effect of the premia."""
    powers = sum(rho ** (2 * j) for j in range(ell))
    neutral = half * (a ** (2 * ell - 1) * (a + rho) * powers + (a * rho) ** (2 * ell))
    return neutral - b * (a * q) ** ell / (1 - q * rho)


print("   A contrast is a move less rho*a times its neighbour, so its mean falls by")
for ell in range(4):
    fall = premium(ell) - rho * a * premium(ell - 1)
    assert sp.simplify(fall - beta**2 * (theta(ell).subs(b, 0) - theta(ell))) == 0
    print(f"   l = {ell}: ", sp.factor(fall))
print("   This is equation 4.3, and it holds at l = 0 as well: theta(0) =", theta(0))

print("\n3. The estimator. As before, beta^2 is the positive root of A*s^2 + B*s - C, where A sums")
print("   theta^2/tau over the panel. Its first column gives K*theta(0)^2. The paper keeps")
print("   Lemma 2.1's K/4 there, which is the same only if b = 0 or b = 1 - q*rho.")
assert set(sp.solve(theta(0) ** 2 - half**2, b)) == {0, 1 - q * rho}

print(
    "\n4. What it costs. Take beta^2 = 0.25, a = 0.9, rho = -0.1, b = 3, q = 0.5, K = 200, L = 3,"
)
print("   and give C its mean, A*beta^4 + B*beta^2.")
K, L, truth = 200, 3, 0.25
values = {a: 0.9, rho: -0.1, b: 3, q: 0.5}
thetas = [float(theta(ell).xreplace(values)) for ell in range(L + K)]
taus = [values[a] ** (2 * ell) for ell in range(L + K)]
inner = K * sum(thetas[ell] ** 2 / taus[ell] for ell in range(1, L))
last = sum(sum(thetas[L : L + k]) ** 2 / sum(taus[L : L + k]) for k in range(1, K + 1))
corrected, printed = K * thetas[0] ** 2 + inner + last, K / 4 + inner + last
B = K * (L + 1)
C = corrected * truth**2 + B * truth
right, wrong = (2 * C / (B + (B**2 + 4 * A * C) ** 0.5) for A in (corrected, printed))
print(f"   With K*theta(0)^2 the root is {right:.3f}; with K/4 it is {wrong:.3f}.")
assert abs(right - truth) < 1e-12
assert wrong > 1.25 * truth
