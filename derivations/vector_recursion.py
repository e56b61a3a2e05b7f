"""The vector recursion follows from the forward equation, weight by weight."""

import sympy as sp

from expansions import VectorDiffusion, expand

z = sp.symbols("z1 z2")
step, scale = sp.symbols("Delta epsilon", positive=True)
axes = range(2)
S = sp.Function("S")(*z, step)
mu = [sp.Function(f"mu{i + 1}")(*z, step) for i in axes]
v = sp.Matrix(2, 2, lambda i, j: sp.Function(f"v{min(i, j) + 1}{max(i, j) + 1}")(*z, step))


def residual(log_p: sp.Expr, mu: list[sp.Expr], v: sp.Matrix) -> sp.Expr:
    """Return the residual of the forward equation, ∂log p/∂Δ - div F - F·∇log p, for the flux F."""
    flux = [
        sum(v[i, j].diff(z[j]) + v[i, j] * log_p.diff(z[j]) for j in axes) / 2 - mu[i] for i in axes
    ]
    return log_p.diff(step) - sum(flux[i].diff(z[i]) + flux[i] * log_p.diff(z[i]) for i in axes)


print("With z = x - x0, the density solves  p_Δ = -Σ ∂_i(μ_i p) + ½ Σ ∂_ij(v_ij p).")
print("For p = exp(l) that is  l_Δ = div F + F·∇l,  with the flux F = ½ div v + ½ v∇l - μ.")
p = sp.exp(S)
forward = p.diff(step) + sum((mu[i] * p).diff(z[i]) for i in axes)
forward -= sum((v[i, j] * p).diff(z[i], z[j]) for i in axes for j in axes) / 2
assert sp.expand(forward / p - residual(S, mu, v)) == 0

print("Give z^i Δ^k the weight |i| + 2k. The lowest weight, -2, holds only v0 = v(x0, t0),")
print("and the Gaussian  l_0 = -log Δ - z'v0⁻¹z/(2Δ)  solves it.")
a, b, c = sp.symbols("a b c")
v0, move, rest = sp.Matrix([[a, b], [b, c]]), sp.Matrix(z), [sp.S.Zero] * 2
gaussian = -sp.log(step) - (move.T * v0.inv() * move)[0] / (2 * step)
assert sp.cancel(residual(gaussian, rest, v0)) == 0

print("A term S_w of weight w first enters at weight w - 2, and there linearly, through")
print("  L = ∂/∂Δ + z·∇/Δ - ½ v0:∇².")


def operator(f: sp.Expr) -> sp.Expr:
    """Return L applied to f."""
    curvature = sum(v0[i, j] * f.diff(z[i], z[j]) for i in axes for j in axes)
    return f.diff(step) + sum(z[i] * f.diff(z[i]) for i in axes) / step - curvature / 2


linear = residual(gaussian + scale * S, rest, v0).diff(scale).subs(scale, 0)
assert sp.cancel(sp.expand(linear - operator(S))) == 0

print("L takes z^i Δ^k to (k + |i|) z^i Δ^(k-1), less terms of lower degree in z. For w > 0,")
print("k + |i| = w - k is positive, so S_w follows from the power 1/Δ upward.")
m, n, k = sp.symbols("m n k")
term = z[0] ** m * z[1] ** n * step**k
assert sp.simplify(operator(term).subs({a: 0, b: 0, c: 0}) - (k + m + n) * term / step) == 0

print("The series that ratefit derives for Heston's model leaves no weight below 2K in order K:")
model = VectorDiffusion(
    ["y", "v"], ["1 - v/2", "3*(2 - v)"], covariance=[["v"], ["-v/4", "v/4"]], transform="none"
)
start = {sp.Symbol("v0"): 2}
here = {sp.Symbol("v"): 2 + z[1]}
for order in range(3):
    expansion = expand(model, order)
    log_p = -sp.log(step) + sum(
        expansion.coefficient(k).subs(start) * step**k / sp.factorial(max(k, 0))
        for k in range(-1, order + 1)
    )
    left = sp.expand(residual(log_p, list(model.drift.subs(here)), model.covariance.subs(here)))
    weighed = left.subs({z[0]: scale * z[0], z[1]: scale * z[1], step: scale**2 * step})
    lowest = min(term.as_coeff_exponent(scale)[1] for term in sp.Add.make_args(weighed))
    print(f"  order {order}: the lowest weight left is {lowest}")
    assert lowest == 2 * order
