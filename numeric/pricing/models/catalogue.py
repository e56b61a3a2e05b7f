"""The named models on today's curve. To add one, add an entry here."""

import re
from functools import lru_cache
from typing import Any, NamedTuple

from expansions.models.catalogue import model_from_dict


class Named(NamedTuple):
    """A model's `title`, its `formulas`, its `rate`, and any parameter that is its state today.

    ``{sigma}`` in a formula stands for the volatility, which a calibration may give steps.
    """

    title: str
    formulas: dict[str, Any]
    rate: str
    x0: str | None = None


_REVERTING = {"drift": "-alpha*x", "diffusion": "{sigma}"}
NAMED = {
    "hull-white": Named("Hull-White", _REVERTING, "x + phi"),
    "black-karasinski": Named("Black-Karasinski", _REVERTING, "exp(x + phi)"),
    "cir++": Named(
        "CIR++", {"drift": "alpha*(beta - x)", "diffusion": "{sigma}*sqrt(x)"}, "x + phi", "x0"
    ),
    "g2++": Named(
        "G2++",
        {
            "state": "x, y",
            "drift": "-a*x, -b*y",
            "volatility": "{sigma}, {eta}",
            "correlation": "rho",
        },
        "x + y + phi",
    ),
}


def curve_name(model: Any) -> str | None:
    """Return the key in `NAMED` of a model that is given by name, or else None."""
    name = re.sub(r"[\s_]+", "-", model.strip().lower()) if isinstance(model, str) else None
    return name if name in NAMED else None


@lru_cache(maxsize=64)
def named_model(name: str, breaks: tuple[float, ...] | None = None) -> Any:
    """Return the diffusion of a named model. With `breaks`, σ is sigma0, sigma1 and so on.

    A second volatility then keeps a constant ``ratio`` to the first.
    """
    texts = {"sigma": "sigma", "eta": "eta"}
    if breaks is not None:
        texts = {"sigma": (steps := stepwise_sigma(breaks)), "eta": f"ratio*{steps}"}
    return model_from_dict(
        {key: text.format(**texts) for key, text in NAMED[name].formulas.items()}
    )


def stepwise_sigma(breaks: tuple[float, ...]) -> str:
    """Return the formula of a volatility that changes at `breaks`."""
    pieces = "".join(f"(sigma{i}, t < {end!r}), " for i, end in enumerate(breaks))
    return f"Piecewise({pieces}(sigma{len(breaks)}, True))" if breaks else "sigma0"
