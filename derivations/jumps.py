"""The series with jumps follows from the forward equation in the transform, weight by weight."""

import sympy as sp

import expansions

WEIGHT = 2
w, x0, t0, step, s = sp.symbols("w x0 t0 Delta s")


def forward_series(psi: sp.Expr) -> list[sp.Expr]:
    """Solve ∂φ/∂Δ = ψ(x0 + ∂/∂w, t0 + Δ, w) φ for φ = exp(Δψ) (c_0 + c_1 + ...)."""
    series = [sp.S.One]
    for n in range(1, WEIGHT + 1):
        slope = 0
        for in_x, in_t in ((i, j) for i in range(n + 1) for j in range(2) if 0 < i + 2 * j <= n):
            taylor = psi.diff(x0, in_x, t0, in_t) * step**in_t / sp.factorial(in_x)
            slope += taylor * moved(psi, series[n - in_x - 2 * in_t], w, in_x)
        series.append(sp.Poly(sp.expand(slope), step).integrate().as_expr())
    return series


def moved(psi: sp.Expr, c: sp.Expr, variable: sp.Symbol, count: int) -> sp.Expr:
    """Differentiate exp(Δψ) c so many times, and divide by exp(Δψ) again."""
    for _ in range(count):
        c = c.diff(variable) + step * psi.diff(variable) * c
    return c


print("For dx = μ dt + σ dW + J dN, the generator takes exp(w x) to ψ exp(w x), where")
print("  ψ(x, t, w) = μ w + σ² w²/2 + λ (M(w) - 1), with the rate λ and M(w) = E exp(w J).")
print("So φ = E exp(w (x - x0)) solves ∂φ/∂Δ = E ψ(x, t, w) exp(w (x - x0)). A factor x - x0 is")
print("a derivative in w, which gives the forward equation ∂φ/∂Δ = ψ(x0 + ∂/∂w, t0 + Δ, w) φ.")
print("Try φ = exp(Δψ) Σ c_n, where c_n has n derivatives in x0, and one in t0 counts twice:")
psi = sp.Function("psi")(x0, t0, w)
c = forward_series(psi)
short = {
    d: sp.Symbol("psi_" + "".join(v.name[0] * count for v, count in d.variable_count))
    for d in sp.Tuple(*c).atoms(sp.Derivative)
}
for n, term in enumerate(c):
    print(f"  c_{n} = {sp.collect(term.xreplace(short), step)}")

print("The backward equation, for u = E exp(w x) as a function of the start, is")
print("  u_t0 + μ u_x0 + σ² u_x0x0/2 + λ E[u(x0 + J) - u(x0)] = 0.")
print("By Taylor's series of u(x0 + J) it reads ∂φ/∂t0 + ψ(x0, t0, w + ∂/∂x0) φ = 0.")
for n in range(WEIGHT + 1):
    later = moved(psi, c[n - 2], t0, 1) if n >= 2 else 0
    generator = sum(
        psi.diff(w, k) / sp.factorial(k) * moved(psi, c[n - k], x0, k) for k in range(1, n + 1)
    )
    assert sp.expand(later - c[n].diff(step) + generator) == 0
print(f"The series solves it at each weight up to {WEIGHT}.")

a, b0, b1, sigma, l0, l1, m, d, t = sp.symbols("a b0 b1 sigma l0 l1 m d t")
size = sp.exp(m * w + d**2 * w**2 / 2)
own = a * (b0 + b1 * t0 - x0) * w + sigma**2 * x0 * w**2 / 2 + (l0 + l1 * x0) * (size - 1)
model = expansions.Diffusion(
    "a*(b0 + b1*t - x)", "sigma*sqrt(x)", jump_rate="l0 + l1*x", jump_size="normal(m, d)"
)
expansion = expansions.expand(model, order=1)
print(f"For {model.equation},")
print("  `expand` has C^(-1) = ψ and C^(1) = c_1 + c_2.")
for k, ours in {-1: own, 1: (c[1] + c[2]).subs(psi, own).doit()}.items():
    gap = expansion.coefficient(k).subs(t, t0 + step) - ours
    letter = {e: sp.Symbol("M") for e in gap.atoms(sp.exp) if sp.expand(e / size) == 1}
    assert sp.expand(gap.xreplace(letter)) == 0

print("Vasicek's model with jumps at a constant rate has the exact transform")
print("  log φ = w x0 (exp(-aΔ) - 1) + ∫ g(w exp(-a s)) ds from 0 to Δ, where ψ = g(w) - a x0 w.")
g = sp.Function("g")
vasicek = g(w) - a * x0 * w
print("Each derivative in x0 brings a factor a. So with a x0 held, c_n is the term in a^n:")
pull = sp.Symbol("pull")
inside = g(w * sp.exp(-a * s))
logs = [
    w * pull * (-step) ** (n + 1) / sp.factorial(n + 1)
    + sp.integrate(sp.expand(inside.diff(a, n).subs(a, 0).doit()), (s, 0, step)) / sp.factorial(n)
    for n in range(WEIGHT + 1)
]
assert sp.expand(logs[0].subs(pull, a * x0) - step * vasicek) == 0
ratio = sp.exp(sum(a**n * logs[n] for n in range(1, WEIGHT + 1)))
for n, term in enumerate(forward_series(vasicek)):
    wanted = a**n * ratio.diff(a, n).subs(a, 0) / sp.factorial(n)
    assert sp.expand(wanted.subs(pull, a * x0) - term) == 0
print(f"The two agree to weight {WEIGHT}, for any law of the sizes.")
