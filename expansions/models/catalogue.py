"""Named models. Adding one is one entry here."""

import difflib
import re
from collections.abc import Mapping
from functools import cache

from expansions.errors import ModelError
from expansions.models.scalar import Diffusion, ExtendedVasicek

_REVERTING = "alpha*(beta - x)"
_GROWING = "sigma0*exp(sigma1*t)"
_TREND = {"alpha": "alpha", "beta": "beta0 + beta1*t", "sigma": "sigma"}
_TRENDS = _TREND | {"sigma": _GROWING}

#: Catalogue names that repeat another entry, with that entry.
SYNONYMS = {"hull-white": "vasicek-trend", "hull-white-vol": "vasicek-trend-vol"}
#: Name -> (description, formulas).
ENTRIES: dict[str, tuple[str, dict[str, str]]] = {
    "vasicek": ("Vasicek", {"alpha": "alpha", "beta": "beta", "sigma": "sigma"}),
    "merton": ("Merton", {"drift": "mu", "diffusion": "sigma"}),
    "ho-lee": ("Ho-Lee, linear drift", {"drift": "theta0 + theta1*t", "diffusion": "sigma"}),
    "vasicek-trend": ("Vasicek, linear trend in the level", _TREND),
    "vasicek-trend-vol": ("Vasicek, trends in the level and the volatility", _TRENDS),
    "hull-white": ("Another name for vasicek-trend; it is fitted to no curve", _TREND),
    "hull-white-vol": ("Another name for vasicek-trend-vol; it is fitted to no curve", _TRENDS),
    "seasonal": (
        "Vasicek, yearly cycle in the level",
        {
            "alpha": "alpha",
            "beta": "beta0 + beta1*sin(2*pi*t) + beta2*cos(2*pi*t)",
            "sigma": "sigma",
        },
    ),
    "cir": ("Cox-Ingersoll-Ross", {"drift": _REVERTING, "diffusion": "sigma*sqrt(x)"}),
    "extended-cir": (
        "CIR of constant dimension d, trend in the volatility",
        {"drift": f"d*({_GROWING})**2/4 - alpha*x", "diffusion": f"{_GROWING}*sqrt(x)"},
    ),
    "ckls": (
        "Chan-Karolyi-Longstaff-Sanders",
        {"drift": _REVERTING, "diffusion": "sigma*x**gamma"},
    ),
    "black-karasinski": (
        "Black-Karasinski; beta is the level of log x",
        {"drift": "x*(alpha*(beta - log(x)) + sigma**2/2)", "diffusion": "sigma*x"},
    ),
    "gbm": ("Geometric Brownian motion", {"drift": "mu*x", "diffusion": "sigma*x"}),
    "cev": ("Constant elasticity of variance", {"drift": "mu*x", "diffusion": "sigma*x**gamma"}),
    "three-halves": (
        "The 3/2 model",
        {"drift": "alpha*x*(beta - x)", "diffusion": "sigma*x**(3/2)"},
    ),
    "brennan-schwartz": ("Brennan-Schwartz", {"drift": _REVERTING, "diffusion": "sigma*x"}),
    "ait-sahalia": (
        "Aït-Sahalia's nonlinear drift",
        {"drift": "a_1/x + a0 + a1*x + a2*x**2", "diffusion": "sigma*x**(3/2)"},
    ),
}
_ALIASES = {"3/2": "three-halves", "aït-sahalia": "ait-sahalia", "ou": "vasicek"}

ModelLike = Diffusion | str


def model_names() -> list[str]:
    """The names of the catalogue models."""
    return list(ENTRIES)


def get_model(model: ModelLike) -> Diffusion:
    """Look up a catalogue model.

    Parameters
    ----------
    model : str or Diffusion
        A name from `model_names`. A model is returned as it is.

    Returns
    -------
    Diffusion
    """
    if isinstance(model, Diffusion):
        return model
    if not isinstance(model, str):
        raise ModelError(f"A model is a Diffusion or a name, not {type(model).__name__}.")
    name = re.sub(r"[\s_]+", "-", model.strip().lower())
    name = _ALIASES.get(name, name)
    if name not in ENTRIES:
        close = difflib.get_close_matches(name, ENTRIES, n=1)
        hint = f"Did you mean {close[0]}? " if close else ""
        raise ModelError(f"Unknown model {model[:60]!r}. {hint}Known: {', '.join(ENTRIES)}.")
    return _named(name)


def model_from_dict(formulas: Mapping[str, str]) -> Diffusion:
    """The inverse of `Diffusion.to_dict`. The formulas decide; the name is only a label."""
    given = {key: value for key, value in formulas.items() if key != "name"}
    model: Diffusion
    if set(given) == {"drift", "diffusion"}:
        model = Diffusion(**given)
    elif set(given) == {"alpha", "beta", "sigma"}:
        model = ExtendedVasicek(**given)
    else:
        raise ModelError("A model needs alpha, beta and sigma, or a drift and a diffusion.")
    model.name = str(formulas["name"]) if formulas.get("name") else None
    return model


@cache
def _named(name: str) -> Diffusion:
    return model_from_dict({"name": name, **ENTRIES[name][1]})
