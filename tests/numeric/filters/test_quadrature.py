"""The quadrature filter against dense grids with exact laws, and its account of its own error."""

import numpy as np
import pytest
from scipy import special, stats

import numeric
from expansions import Diffusion, StateSpace, VectorDiffusion, get_model
from numeric.filters.choice import accurately
from numeric.filters.quadrature.filter import Resolution

WEEK = 1 / 52
WEEKS = np.arange(25) * WEEK
CIR = {"alpha": 1, "beta": 0.04, "sigma": 0.12}


def dense_filter(first, steps):
    """Return each date's log density from the `first` weights and a matrix [to, from] a step."""
    weights, logs = first / first.sum(), []
    for step in steps:
        weights = step @ weights
        logs.append(np.log(weights.sum()))
        weights = weights / weights.sum()
    return np.array(logs)


def with_noise(found, nodes, kernels, shown=None):
    """Return the log densities of one noisy column, from the density of each step on a grid."""
    seen = stats.norm.pdf(
        found.values[:, None], nodes if shown is None else shown, found.params["h"]
    )
    widths = np.gradient(nodes)
    steps = (k * (s * widths)[:, None] for k, s in zip(kernels, seen[1:], strict=False))
    return dense_filter(seen[0] * widths, steps)


def cir_density(x, x0, dt, alpha, beta, sigma):
    scale = sigma**2 * -np.expm1(-alpha * dt) / (4 * alpha)
    return stats.ncx2.pdf(
        x, 4 * alpha * beta / sigma**2, x0 * np.exp(-alpha * dt) / scale, 0, scale
    )


def vasicek_density(x, x0, dt, alpha, beta, sigma):
    deviation = sigma * np.sqrt(-np.expm1(-2 * alpha * dt) / (2 * alpha))
    return stats.norm.pdf(x, beta + (x0 - beta) * np.exp(-alpha * dt), deviation)


def assert_close_and_honest(filtered, logs, tolerance):
    gap = abs(filtered.loglik - logs.sum())
    assert filtered.contributions == pytest.approx(logs, abs=tolerance)
    assert gap < max(3 * filtered.error, 0.02)


@pytest.mark.parametrize("beta", [0.04, 0.005], ids=["clear of zero", "Feller fails"])
def test_cir_with_noise(case, beta):
    params = CIR | {"beta": beta}
    found = case(StateSpace("cir", noise="h"), params | {"h": 0.002}, beta / 2, WEEKS * 4)
    nodes = np.linspace(0.002, 0.62, 420)[:, None] ** 4
    kernel = cir_density(nodes, nodes.T, 4 * WEEK, **params)
    logs = with_noise(found, nodes[:, 0], [kernel] * 24)
    assert_close_and_honest(found.run(), logs, 2e-3)
    found.assert_exact_gradient(2e-3)


#: The characteristic function of each law of a jump's size.
SIZES = {
    "normal(0.002, d)": lambda u: np.exp(0.002j * u - (0.005 * u) ** 2 / 2),
    "exponential(d)": lambda u: 1 / (1 - 0.005j * u),
    "double_exponential(0.3, d, 0.003)": lambda u: 0.3 / (1 - 0.005j * u) + 0.7 / (1 + 0.003j * u),
}
#: The spacing and the frequencies of a Fourier inversion that resolves a week's move.
DU = 20.0
U = DU * (np.arange(300) + 0.5)


def inverted(transform, moves):
    return (np.exp(-1j * moves[..., None] * U) @ transform).real * DU / np.pi


@pytest.mark.parametrize(
    ("size", "set_times"), [*((size, False) for size in SIZES), ("normal(0.002, d)", True)]
)
def test_jumps_with_noise(case, size, set_times):
    when = {"jump_times": [3.5 * WEEK, 9.2 * WEEK, 9.7 * WEEK]} if set_times else {"jump_rate": "l"}
    model = StateSpace(Diffusion("0", "s", jump_size=size, **when), noise="h")
    found = case(
        model, {"s": 0.01, "d": 0.005, "h": 0.001} | ({} if set_times else {"l": 12}), 0.05, WEEKS
    )
    nodes = np.arange(found.values.min() - 0.008, found.values.max() + 0.008, 5e-4)
    ranks, diffusive = np.arange(len(nodes)), np.exp(-(0.01**2) * WEEK * U**2 / 2)
    moves = 5e-4 * np.arange(1 - len(nodes), len(nodes))
    if set_times:
        counts = np.diff(np.searchsorted(when["jump_times"], WEEKS))
        transforms = [SIZES[size](U) ** count for count in counts]
    else:
        transforms = [np.exp(12 * WEEK * (SIZES[size](U) - 1))] * 24
    kernels = (inverted(diffusive * f, moves)[ranks[:, None] + ranks[::-1]] for f in transforms)
    assert_close_and_honest(found.run(), with_noise(found, nodes, kernels), 5e-3)
    found.assert_exact_gradient(2e-3)


@pytest.mark.parametrize("jumping", [(1, 0), (0, 1), (1, 1)], ids=["seen", "unseen", "both"])
def test_jumps_beside_an_unseen_state(case, jumping):
    """The drift is slow, so that a step is a mixture of normal laws to within 1e-4."""
    sizes = [f"normal(0.002, {d})" if jumps else 0 for d, jumps in zip("dg", jumping, strict=True)]
    diffusion = VectorDiffusion(
        "r,u",
        ["u - r", "-u"],
        volatility=["s", "e"],
        correlation="rho",
        jump_rate="l",
        jump_size=sizes,
    )
    params, day = {"s": 0.01, "e": 0.02, "rho": 0.5, "l": 20, "d": 0.003, "g": 0.002}, 1 / 252
    model = StateSpace(diffusion, "r")
    found = case(model, {k: params[k] for k in model.parameters}, [0.01, 0], np.arange(12) * day, 2)
    mean, spread = 0.002 * np.array(jumping), np.diag(np.square([0.003, 0.002]) * jumping)
    nodes = np.arange(-0.06, 0.13, 0.001)
    level, deviation = 20 * mean[1], np.sqrt((0.02**2 + 20 * (mean[1] ** 2 + spread[1, 1])) / 2)
    decay = np.exp(-day / 2) * np.array([[1, day / 2], [0, 1]])  # Over half a step.
    noise, whole = day * np.array([[1e-4, 1e-4], [1e-4, 4e-4]]), decay @ decay

    def step(r, r0):
        gaps = np.broadcast_arrays(
            r - whole[0, 0] * r0 - whole[0, 1] * nodes, nodes[:, None] - whole[1, 1] * nodes
        )
        laws = (
            stats.multivariate_normal(k * decay @ mean, decay @ (noise + k * spread) @ decay.T)
            for k in range(4)
        )
        chances = stats.poisson.pmf(range(4), 20 * day)
        return 0.001 * sum(
            p * law.pdf(np.dstack(gaps)) for p, law in zip(chances, laws, strict=True)
        )

    logs = dense_filter(
        stats.norm.pdf(nodes, level, deviation), map(step, found.values[1:], found.values)
    )
    assert found.run().contributions == pytest.approx(logs, abs=0.01)
    found.assert_exact_gradient(2e-3)


SHADOW = {"alpha": 0.5, "beta": 0.0, "sigma": 0.015}


def shadow_logs(values, dt, params, lowest):
    """Integrate below zero by Gauss's rule on each date whose value is zero."""
    points, weights = special.roots_legendre(150)
    below = lowest * (points + 1) / 2, -lowest * weights / 2
    rules = [below if value == 0 else (np.array([value]), np.ones(1)) for value in values]
    steps = (
        vasicek_density(x[:, None], x0, dt, **params) * w[:, None]
        for (x, w), (x0, _) in zip(rules[1:], rules, strict=False)
    )
    return dense_filter(np.ones(1), steps)


def test_an_exact_shadow_rate(case):
    found = case(StateSpace("vasicek", "Max(x, 0)"), SHADOW, 0.01, np.arange(50) / 12, 5)
    at_zero, filtered = found.values == 0, found.run()
    assert 10 < at_zero.sum() < 40
    assert_close_and_honest(filtered, shadow_logs(found.values, 1 / 12, SHADOW, -0.1), 1e-3)
    states = filtered.states(smoothed=True)[0][:, 0]
    assert (states[at_zero] < 0).all() and (states[~at_zero] == found.values[~at_zero]).all()
    assert (np.isnan(filtered.normal_scores[:, 0]) == at_zero[1:]).all()
    found.theta[1] = 0.002
    found.assert_exact_gradient(2e-3)


def test_the_grid_follows_a_long_spell_at_zero():
    values, params = (
        np.r_[0.002, 0.001, np.zeros(400)],
        {"alpha": 0.004, "beta": -20, "sigma": 0.022},
    )
    ours = numeric.log_likelihood(StateSpace("vasicek", "Max(x, 0)"), params, values, dt=1 / 252)
    # A path that has drifted this far down never returns, so the later dates add nothing.
    logs = shadow_logs(values[:150], 1 / 252, params, -0.13)
    assert ours.sum() == pytest.approx(logs.sum(), abs=0.01)


def test_the_grid_settles_on_two_years_of_weekdays_at_zero():
    values, params = np.r_[0.001, np.zeros(540)], {"alpha": 0.004, "beta": -12, "sigma": 0.022}
    times = np.cumsum(np.resize([1, 1, 1, 1, 3], len(values))) / 365.25
    logs = numeric.log_likelihood(StateSpace("vasicek", "Max(x, 0)"), params, values, times=times)
    assert -5 < logs.sum() < 0


def test_a_noisy_shadow_rate(case):
    params = SHADOW | {"h": 0.001}
    found = case(StateSpace("vasicek", "Max(x, 0)", "h"), params, 0.02, np.arange(50) / 12, 5)
    nodes = np.arange(-700, 400) * 1e-4
    kernel = vasicek_density(nodes[:, None], nodes, 1 / 12, **SHADOW)
    logs = with_noise(found, nodes, [kernel] * 49, nodes.clip(0))
    assert (found.values < 0).sum() > 3
    assert abs(found.run().loglik - logs.sum()) < max(3 * found.run().error, 0.02) < 0.5


def test_hestons_model_against_its_exact_law(case):
    kappa, theta, xi, rho = 3, 1e-4, 0.012, -0.4
    diffusion = VectorDiffusion(
        "r,v", ["0", "kappa*(theta - v)"], volatility=["sqrt(v)", "xi*sqrt(v)"], correlation="rho"
    )
    params, dt = {"kappa": kappa, "theta": theta, "xi": xi, "rho": rho}, 1 / 12
    found = case(StateSpace(diffusion, "r"), params, [0.05, theta], np.arange(25) * dt)
    roots = np.linspace(0.001, 0.024, 24)
    v1, v0, order = roots[:, None, None] ** 2, roots[:, None] ** 2, 2 * kappa * theta / xi**2 - 1
    du = 0.2 / np.sqrt(((v0 + v1) / 2 + xi**2 * dt / 12) * dt)
    u = du * (np.arange(90) + 0.5)

    def log_transform(g):
        """Broadie and Kaya's transform of the integrated variance, given both of its ends."""
        q = np.log(g) - g * dt / 2 - np.log1p(-np.exp(-g * dt))
        z = 4 * np.sqrt(v0 * v1) / xi**2 * np.exp(q)
        bessel = np.log(special.ive(order, z)) + abs(z.real) - order * np.log(z)
        return (1 + order) * q - (v0 + v1) / xi**2 * g / np.tanh(g * dt / 2) + bessel

    g = np.sqrt(kappa**2 + xi**2 * u**2 * (1 - rho**2) - 2j * u * rho * kappa * xi)
    linked = rho / xi * (v1 - v0 - kappa * theta * dt)
    transform = np.exp(log_transform(g) - log_transform(kappa + 0j) + 1j * u * linked) * du / np.pi
    widths = 2 * roots * (roots[1] - roots[0])
    kernel = cir_density(v1[..., 0], v0.T, dt, kappa, theta, xi) * widths[:, None]
    steps = (kernel * (transform * np.exp(-1j * u * m)).real.sum(-1) for m in np.diff(found.values))
    first = stats.gamma.pdf(roots**2, order + 1, scale=xi**2 / (2 * kappa)) * widths
    assert_close_and_honest(found.run(), dense_filter(first, steps), 0.01)
    found.assert_exact_gradient(2e-3)


def test_three_states_with_two_exact_columns(case):
    diffusion = VectorDiffusion(
        "r,q,u",
        ["a*(u - r)", "r + u - 2*q", "k*(b - u)"],
        volatility=["s", "0.02", "e"],
        correlation=[[1, 0.3, "rho"], [0.3, 1, 0.2], ["rho", 0.2, 1]],
    )
    params = {"a": 3, "k": 1, "b": 0.05, "s": 0.01, "e": 0.015, "rho": -0.4}
    found = case(StateSpace(diffusion, ["r", "q"]), params, [0.05] * 3, WEEKS / 5)
    assert found.run("quadrature").contributions == pytest.approx(
        found.run().contributions, abs=0.01
    )


def test_a_coarse_grid_knows_its_error_and_is_refined(case):
    found = case(
        get_model("noisy-vasicek"), CIR | {"sigma": 0.01, "h": 0.002}, 0.05, np.arange(400) * WEEK
    )
    exact, coarse = found.run().loglik, found.filter("quadrature")
    coarse.resolution = Resolution(2.8, 1e-4)
    rough = coarse.run(found.theta)
    assert rough.error > 0.25 and rough.error == pytest.approx(abs(rough.loglik - exact), rel=0.7)
    assert accurately(coarse, found.theta, rough)[1].loglik == pytest.approx(exact, abs=0.25)


def test_a_poor_law_of_the_step_is_replaced_by_a_better_one(case):
    """At yearly steps the mixture is far from the exact law of a level that pulls the rate."""
    params = {"alpha": 4, "kappa": 3, "beta": 0.05, "sigma": 0.003, "eta": 0.03}
    found = case(get_model("central-tendency"), params, [0.05, 0.05], np.arange(60.0))
    exact, usual = found.run().loglik, found.run("quadrature")
    assert usual.error > abs(usual.loglik - exact) > 0.05
    logs = numeric.log_likelihood(found.model, params, found.values, dt=1, method="quadrature")
    assert logs.sum() == pytest.approx(exact, abs=1e-3)


def test_a_diverging_series_does_not_replace_the_mixture_and_the_error_warns(case):
    params = {"alpha": 0.01, "beta": 0.05, "kappa": 260, "m": -4.5, "xi": 27}
    found = case(get_model("log-volatility"), params, [0.05, -4.5], [0, 1e-4])
    found.times = np.arange(700) / 260
    found.values = 0.05 + 5e-4 * np.random.default_rng(0).standard_t(1.5, 700).cumsum()
    with pytest.warns(numeric.TruncationWarning, match="may be off by") as caught:
        logs = numeric.log_likelihood(found.model, params, found.values, times=found.times)
    assert [one.message.code for one in caught] == ["filter-error"]
    assert logs.sum() == pytest.approx(found.run().loglik)
