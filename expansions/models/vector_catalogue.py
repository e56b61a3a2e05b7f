"""Named vector models. To add a model, add one entry here."""

from itertools import combinations
from typing import Any

#: The largest Vasicek model whose parameters stay within the limit for a model.
LARGEST_VASICEK = 7


def _vasicek(size: int, symmetric: bool = False) -> tuple[str, dict[str, Any]]:
    def speed(i: int, j: int) -> str:
        return f"alpha{j}{i}" if symmetric and j < i else f"alpha{i}{j}"

    each = range(1, size + 1)
    return f"Vasicek in {size} dimensions{', with a symmetric speed' * symmetric}", {
        "state": [f"x{i}" for i in each],
        "drift": [" + ".join(f"{speed(i, j)}*(beta{j} - x{j})" for j in each) for i in each],
        "volatility": [f"sigma{i}" for i in each],
        "correlation": [f"rho{i}{j}" for i, j in combinations(each, 2)],
    }


_VARIANCE = "kappa*(theta - v)"
_HESTON = {
    "state": ["y", "v"],
    "drift": ["mu - v/2", _VARIANCE],
    "volatility": ["sqrt(v)", "xi*sqrt(v)"],
    "correlation": ["rho"],
}

#: Name -> (description, arguments of `VectorDiffusion`).
VECTOR_ENTRIES: dict[str, tuple[str, dict[str, Any]]] = {
    "vasicek-2": _vasicek(2),
    "vasicek-3": _vasicek(3),
    "symmetric-vasicek-2": _vasicek(2, symmetric=True),
    "hull-white-2": (
        "Two-factor Hull-White, linear trend; it is fitted to no curve",
        {
            "state": ["r", "u"],
            "drift": ["theta0 + theta1*t + u - a*r", "-b*u"],
            "volatility": ["sigma1", "sigma2"],
            "correlation": ["rho"],
        },
    ),
    "cir-2": (
        "Two independent Cox-Ingersoll-Ross factors",
        {
            "state": ["x1", "x2"],
            "drift": ["alpha1*(beta1 - x1)", "alpha2*(beta2 - x2)"],
            "volatility": ["sigma1*sqrt(x1)", "sigma2*sqrt(x2)"],
        },
    ),
    "brennan-schwartz-2": (
        "Brennan and Schwartz's short rate r and long rate l",
        {
            "state": ["r", "l"],
            "drift": ["a1 + b1*(l - r)", "l*(a2 + b2*r + c2*l)"],
            "volatility": ["sigma1*r", "sigma2*l"],
            "correlation": ["rho"],
        },
    ),
    "fong-vasicek": (
        "Fong-Vasicek: a rate r with its variance v",
        _HESTON | {"state": ["r", "v"], "drift": ["alpha*(beta - r)", _VARIANCE]},
    ),
    "heston": ("Heston: a log price y with its variance v", _HESTON),
    "heston-cev": (
        "Stochastic volatility with a free power",
        _HESTON | {"volatility": ["sqrt(v)", "xi*v**gamma"]},
    ),
}
#: The Vasicek models of every dimension. They can be named, but are left out of listings.
UNLISTED_ENTRIES = {
    f"{prefix}vasicek-{size}": _vasicek(size, symmetric=bool(prefix))
    for prefix in ("", "symmetric-")
    for size in range(2, LARGEST_VASICEK + 1)
}
