"""Peeters' Lemma 2.1: the maximum-likelihood volatility of forward rates solves a quadratic.

Maturity ℓ has the volatility β·v_ℓ, v_ℓ = a_1···a_ℓ, and the shock Σ_(j≤ℓ) ρ^(ℓ−j)·η(k, j), where
the η are independent N(0, 1). The proof is carried out for a panel of K = 3 steps and maturities
0 … L = 2, with every parameter a symbol; the a_ℓ are constant from a_L on.
"""

import sympy as sp

K, L = 3, 2
beta = sp.Symbol("beta", positive=True)
rho, a1, a2 = sp.symbols("rho a1 a2", real=True)
eta = sp.IndexedBase("eta")
half = sp.Rational(1, 2)


def a(ell: int) -> sp.Expr:
    """Return the ratio of the volatilities at ℓ and ℓ − 1."""
    return a1 if ell == 1 else a2


def v(ell: int) -> sp.Expr:
    """Return the volatility at maturity ℓ, divided by β."""
    return sp.prod(a(i) for i in range(1, ell + 1))


def move(k: int, ell: int) -> sp.Expr:
    """Return the random part of f(k, ℓ) − f(k − 1, ℓ + 1)."""
    return beta * v(ell) * sum(rho ** (ell - j) * eta[k, j] for j in range(ell + 1))


def covariance(x: sp.Expr, y: sp.Expr) -> sp.Expr:
    """Return the covariance of two sums that are linear in the η."""
    return sp.expand(sum(x.diff(e) * y.diff(e) for e in x.atoms(sp.Indexed)))


def mean(x: sp.Expr) -> sp.Expr:
    """Return the mean of a sum that is linear in the η."""
    return sp.expand(x.xreplace(dict.fromkeys(x.atoms(sp.Indexed), 0)))


print(
    "1. No arbitrage. A discounted bond price moves by the factor exp(-(sum of the rates' moves))."
)
print("   Its mean is 1 when the drifts up to each maturity add up to half the sum's variance.")


def drift(ell: int) -> sp.Expr:
    """Return the drift at ℓ: what that maturity adds to half the variance of the summed moves."""
    shorter = sum((move(1, j) for j in range(ell)), sp.S.Zero)
    return covariance(move(1, ell), move(1, ell)) / 2 + covariance(move(1, ell), shorter)


def f(k: int, ell: int) -> sp.Expr:
    """Return the forward rate at step k for maturity ℓ."""
    return sp.Symbol(f"f0_{ell}") if k == 0 else f(k - 1, ell + 1) + drift(ell) + move(k, ell)


for ell in range(2):
    print(f"   drift({ell}) =", sp.factor(drift(ell)))

print("\n2. Contrasts. Taking rho*a_l times the neighbour's move from each move leaves one shock.")
print("   The last column has no earlier value in the panel, so it is compared with f(0, L + k).")


def contrast(k: int, ell: int) -> sp.Expr:
    """Return the contrast at step k and maturity ℓ (equation 2.8)."""
    if ell == 0:
        return sp.expand(f(k, 0) - f(k - 1, 1))
    back = k if ell == L else 1
    own, neighbour = (f(k, j) - f(k - back, j + back) for j in (ell, ell - 1))
    return sp.expand(own - rho * a(ell) * neighbour)


def theta(ell: int) -> sp.Expr:
    """Return the mean of a contrast, divided by β² (equation 2.9)."""
    powers = sum(rho ** (2 * j) for j in range(ell))
    return half * (v(ell - 1) ** 2 * a(ell) * (a(ell) + rho) * powers + (v(ell) * rho**ell) ** 2)


y = {(k, ell): contrast(k, ell) for k in range(1, K + 1) for ell in range(L + 1)}
for ell in range(2):
    print(f"   y(1, {ell}) =", sp.collect(y[1, ell], beta))

print("\n3. Their law. They are normal with mean beta^2*theta and variance beta^2*tau, tau = v^2;")
print("   in the last column theta and tau are summed over the maturities L ... L + k - 1.")
for (k, ell), value in y.items():
    reached = range(L, L + k) if ell == L else [ell]
    assert sp.expand(mean(value) - beta**2 * sum(theta(j) for j in reached)) == 0
    assert sp.expand(covariance(value, value) - beta**2 * sum(v(j) ** 2 for j in reached)) == 0
    assert all(covariance(value, y[other]) == 0 for other in y if other != (k, ell))
print(f"   This holds for all {len(y)} contrasts, and no two are correlated.")
print("   Each is its own rate less earlier rates, so the change of variables has Jacobian 1.")

print("\n4. The likelihood. With s = beta^2, each contrast adds to -2 log L the term")
s, tau, A, B, C = sp.symbols("s tau A B C", positive=True)
obs, th = sp.symbols("y theta", real=True)
term = sp.log(s * tau) + (obs - s * th) ** 2 / (s * tau)
score = sp.expand(s**2 * term.diff(s))
print("  ", term, "\n   and s^2 times its derivative is", score)
assert sp.expand(score - (th**2 / tau * s**2 + s - obs**2 / tau)) == 0
print("   Summed, this is A*s^2 + B*s - C, where A = sum(theta^2/tau), B = K*(L + 1) and")
print("   C = sum(y^2/tau). It rises from -C through one positive root, which is the maximum:")
printed = (-B + sp.sqrt(B**2 + 4 * A * C)) / (2 * A)
stable = 2 * C / (B + sp.sqrt(B**2 + 4 * A * C))
assert sp.expand(A * printed**2 + B * printed - C) == 0
assert sp.simplify(printed - stable) == 0
print(f"   beta^2 = {printed} = {stable}")

print("\n5. Rounding. Rates per day can have beta = 1e-7, and then 4AC is lost beside B^2.")
sample = (250.0, 1000.0, 1000 * 1e-14)
first, second = (sp.lambdify((A, B, C), form, "math")(*sample) for form in (printed, stable))
print(f"   For beta^2 = 1e-14 the first form gives {first:.6e} and the second {second:.6e}.")
assert abs(second / 1e-14 - 1) < 1e-12 < 1e-4 < abs(first / 1e-14 - 1)
