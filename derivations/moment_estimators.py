"""The moment estimators of Prykhodko and Ralchenko (their equation 13), and their level effect."""

import numpy as np
import sympy as sp

import numeric

alpha, sigma, h, s = sp.symbols("alpha sigma h s", positive=True)
beta, xi, eta, zeta, c = sp.symbols("beta xi eta zeta c", real=True)

print("The stationary process is β + σ ∫ exp(-αs) dW, so by Itô's isometry its covariance is")
covariance = sigma**2 * sp.integrate(sp.exp(-alpha * s) * sp.exp(-alpha * (s + h)), (s, 0, sp.oo))
print(" ", covariance, "at the lag h.")

print("It is ergodic, so the sample means ξ, η, ζ of x, x² and x·x(+h) tend to")
limits = {xi: beta, eta: beta**2 + covariance.subs(h, 0), zeta: beta**2 + covariance}
print(" ", limits)

print("Solving for the parameters gives equation 13:")
estimates = {alpha: sp.log((eta - xi**2) / (zeta - xi**2)) / h, beta: xi}
estimates[sigma] = sp.sqrt(2 * estimates[alpha] * (eta - xi**2))
print(" ", estimates)
assert all(sp.simplify(value.subs(limits) - name) == 0 for name, value in estimates.items())

print("Adding c to a sample x_0, ..., x_n changes ζ - ξ² by c (x_n - x_0)/n. For n = 4:")
x = sp.symbols("x0:5")
lagged = sum((x[k] + c) * (x[k + 1] + c) for k in range(4)) / 4 - (sum(x[:4]) / 4 + c) ** 2
print(" ", sp.factor(lagged - lagged.subs(c, 0)))
assert sp.expand(lagged - lagged.subs(c, 0) - c * (x[4] - x[0]) / 4) == 0
print("So the speed depends on the level, unless the mean is taken out first.")

series = numeric.load_example("tbill", percent=True)
x0, x1 = series.values[:-1], series.values[1:]
means = {xi: x0.mean(), eta: np.mean(x0**2), zeta: np.mean(x0 * x1), h: 0.25}
values = [float(value.subs(means)) for value in estimates.values()]
print("On the bill rate equation 13 gives", values)
assert np.allclose(values, numeric.fit("vasicek", series, "moments").params)
