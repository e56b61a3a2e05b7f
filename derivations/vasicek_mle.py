"""On equal steps the Vasicek maximum-likelihood estimator is a regression on the last value."""

import numpy as np
import sympy as sp

import numeric

alpha, sigma, h, v, phi = sp.symbols("alpha sigma h v phi", positive=True)
beta, c = sp.symbols("beta c", real=True)
m0, m1, m00, m01, m11 = sp.symbols("m0 m1 m00 m01 m11")

print("The exact law is x1 = c + φ x0 + noise of variance v, where")
law = {phi: sp.exp(-alpha * h), c: beta * (1 - phi), v: sigma**2 * (1 - phi**2) / (2 * alpha)}
print(" ", law)

print("With m for the sample means of x0, x1, x0², x0 x1 and x1², the mean log-likelihood is")
square = m11 - 2 * c * m1 - 2 * phi * m01 + c**2 + 2 * c * phi * m0 + phi**2 * m00
loglik = -sp.log(2 * sp.pi * v) / 2 - square / (2 * v)
print(" ", loglik)

print("Its derivatives vanish at the least-squares line and its mean squared residual:")
best = {phi: (m01 - m0 * m1) / (m00 - m0**2)}
best[c] = m1 - best[phi] * m0
best[v] = square.subs(best)
print("  φ =", best[phi], "  c = m1 - φ m0")
assert all(sp.cancel(loglik.diff(name).subs(best)) == 0 for name in (phi, c, v))

print("A maximum is kept by a change of parameters, so for φ > 0 the estimates are")
estimates = {alpha: -sp.log(phi) / h, beta: c / (1 - phi)}
estimates[sigma] = sp.sqrt(2 * estimates[alpha] * v / (1 - phi**2))
print(" ", estimates)
assert all(sp.simplify(value.subs(estimates) - name) == 0 for name, value in law.items())

series = numeric.load_example("tbill", percent=True)
x0, x1 = series.values[:-1], series.values[1:]
means = dict(zip((m0, m1, m00, m01, m11), np.mean([x0, x1, x0**2, x0 * x1, x1**2], 1), strict=True))
values = [float(value.subs(best).subs(means).subs(h, 0.25)) for value in estimates.values()]
print("On the bill rate that gives", values, "as the numerical search does.")
assert np.allclose(values, numeric.fit("vasicek", series, "exact").params, rtol=1e-6)
