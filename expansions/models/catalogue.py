"""Named models. To add a model, add one entry here."""

import difflib
import json
import re
from collections.abc import Callable, Iterable, Mapping
from functools import cache, lru_cache
from typing import Any, overload

from expansions.errors import ModelError
from expansions.models.jumps import JUMP_KEYS
from expansions.models.scalar import Diffusion, ExtendedVasicek
from expansions.models.state_space import OBSERVATION_KEYS, StateSpace
from expansions.models.vector import VectorDiffusion, vector_model
from expansions.models.vector_catalogue import UNLISTED_ENTRIES, VECTOR_ENTRIES

_REVERTING = "alpha*(beta - x)"
_GROWING = "sigma0*exp(sigma1*t)"
_TREND = {"alpha": "alpha", "beta": "beta0 + beta1*t", "sigma": "sigma"}
_TRENDS = _TREND | {"sigma": _GROWING}
_NORMAL_JUMPS = {"jump_rate": "lam", "jump_size": "normal(eta, delta)"}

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
    "merton-jumps": ("Merton, normal jumps", {"drift": "mu", "diffusion": "sigma"} | _NORMAL_JUMPS),
    "das": (
        "Das: Vasicek, normal jumps",
        {"alpha": "alpha", "beta": "beta", "sigma": "sigma"} | _NORMAL_JUMPS,
    ),
    "cir-jumps": (
        "CIR, exponential jumps",
        {"drift": _REVERTING, "diffusion": "sigma*sqrt(x)"}
        | {"jump_rate": "lam", "jump_size": "exponential(eta)"},
    ),
}
_LOG_VOLATILITY = {
    "state": ["r", "h"],
    "drift": ["alpha*(beta - r)", "kappa*(m - h)"],
    "volatility": ["exp(h)", "xi"],
    "observe": ["r"],
}
#: Name -> (description, arguments of the diffusion and of `StateSpace`).
STATE_SPACE_ENTRIES: dict[str, tuple[str, dict[str, Any]]] = {
    "noisy-vasicek": ("Vasicek, seen with noise", ENTRIES["vasicek"][1] | {"noise": "h"}),
    "central-tendency": (
        "A rate r that reverts to an unseen level u",
        {
            "state": ["r", "u"],
            "drift": ["alpha*(u - r)", "kappa*(beta - u)"],
            "volatility": ["sigma", "eta"],
            "observe": ["r"],
        },
    ),
    "log-volatility": ("A rate r with an unseen log volatility h", _LOG_VOLATILITY),
    "log-volatility-jumps": (
        "An unseen log volatility, and jumps in proportion to it",
        _LOG_VOLATILITY | {"jump_rate": "lam", "jump_size": ["normal(0, delta*exp(h))", "0"]},
    ),
}
_ALIASES = {"3/2": "three-halves", "aït-sahalia": "ait-sahalia", "ou": "vasicek"}
_ALIASES |= {"vasicek-jumps": "das"}

_LISTED: dict[str, tuple[str, dict[str, Any]]] = ENTRIES | VECTOR_ENTRIES | STATE_SPACE_ENTRIES
_KNOWN = _LISTED | UNLISTED_ENTRIES

ModelLike = Diffusion | str
AnyModelLike = Diffusion | VectorDiffusion | StateSpace | str


def model_names(*, vector: bool = False, state_space: bool = False) -> list[str]:
    """Return the names of the catalogue's models of one rate.

    Parameters
    ----------
    vector, state_space : bool
        List instead the vector models, the models with noise or an unseen state, or both.
    """
    return [*VECTOR_ENTRIES] * vector + [*STATE_SPACE_ENTRIES] * state_space or [*ENTRIES]


@overload
def get_model(model: Diffusion) -> Diffusion: ...
@overload
def get_model(model: VectorDiffusion) -> VectorDiffusion: ...
@overload
def get_model(model: StateSpace) -> StateSpace: ...
@overload
def get_model(model: str) -> Any: ...
def get_model(model: AnyModelLike) -> Diffusion | VectorDiffusion | StateSpace:
    """Look up a catalogue model.

    Parameters
    ----------
    model : str, Diffusion, VectorDiffusion or StateSpace
        A name from `model_names`. A model is returned as it is.

    Returns
    -------
    Diffusion, VectorDiffusion or StateSpace
    """
    if isinstance(model, Diffusion | VectorDiffusion | StateSpace):
        return model
    if not isinstance(model, str):
        raise ModelError(f"A model is a Diffusion or a name, not {type(model).__name__}.")
    name = re.sub(r"[\s_]+", "-", model.strip().lower())
    name = _ALIASES.get(name, name)
    if name not in _KNOWN:
        close = difflib.get_close_matches(name, _KNOWN, n=1)
        hint = f"Did you mean {close[0]}? " if close else ""
        known = ", ".join(_LISTED)
        raise ModelError(f"Unknown model {model[:60]!r}. {hint}Known: {known}.")
    return _named(name)


def diffusion_model(model: AnyModelLike) -> Diffusion | VectorDiffusion:
    """Look up a model as `get_model` does, and refuse one with noise or an unseen state."""
    found = get_model(model)
    if isinstance(found, StateSpace):
        raise ModelError(
            "This takes a model whose states are all seen exactly, since it works on each step "
            "alone. Leave out `observe` and `noise`, or name a model without them."
        )
    return found


def scalar_model(model: AnyModelLike) -> Diffusion:
    """Look up a model as `get_model` does, and refuse a vector model."""
    found = diffusion_model(model)
    if isinstance(found, VectorDiffusion):
        states = ", ".join(found.state)
        raise ModelError(f"This takes a model of one rate, not a vector model of {states}.")
    return found


def model_from_dict(formulas: Mapping[str, Any], undefined: Iterable[str] = ()) -> Any:
    """Build a model from the entries of its `to_dict`. Its name is not looked up."""
    if seen := {key: formulas[key] for key in OBSERVATION_KEYS if key in formulas}:
        rest = {key: value for key, value in formulas.items() if key not in (*seen, "name")}
        wrapped = StateSpace(model_from_dict(rest, undefined), **seen)
        wrapped.name = str(formulas["name"]) if formulas.get("name") else None
        return wrapped
    if "state" in formulas:
        return vector_model(formulas, undefined)
    given = {key: value for key, value in formulas.items() if key != "name"}
    model: Diffusion
    if set(given) - set(JUMP_KEYS) == {"drift", "diffusion"}:
        model = Diffusion(**given, undefined=undefined)
    elif set(given) - set(JUMP_KEYS) == {"alpha", "beta", "sigma"}:
        model = ExtendedVasicek(**given, undefined=undefined)
    else:
        raise ModelError("A model needs alpha, beta and sigma, or a drift and a diffusion.")
    model.name = str(formulas["name"]) if formulas.get("name") else None
    return model


@lru_cache(maxsize=128)
def without_jumps(model: Any) -> Any:
    """Return the diffusion that `model` follows between its jumps."""
    if not model.jumps:
        return model
    given = {key: v for key, v in model.to_dict().items() if key not in ("name", *JUMP_KEYS)}
    return model_from_dict(given, model.undefined)


def with_jumps(model: Any, jumps: Mapping[str, Any], undefined: Iterable[str] = ()) -> Any:
    """Return `model` with the arguments `jumps`, which replace the same parts of its own jumps.

    The user did not choose the names in `model`, so a parameter of both is refused as a slip.
    """
    if not jumps:
        return model
    own = model.to_dict()
    if jumps.keys() & {"jump_rate", "jump_times"}:
        own = {key: value for key, value in own.items() if key not in ("jump_rate", "jump_times")}
    name = model.name and f"{model.name} with {'other ' * bool(model.jumps)}jumps"
    found = model_from_dict(own | dict(jumps) | {"name": name}, (*model.undefined, *undefined))
    of_rate = set(found.jumps.rate.parameters if found.jumps.rate else ())
    of_size = {n for size in found.jumps.sizes for f in size.arguments for n in f.parameters}
    new, old = set[str](), set(without_jumps(model).parameters)
    for key, names in {"jump_rate": of_rate, "jump_size": of_size}.items():
        (new if key in jumps else old).update(names)
    if shared := sorted(new & old):
        raise ModelError(
            f"{model.name or 'The model'} already has a parameter {shared[0]}. Give that of the "
            "jumps another name or, to share it, type all of the model's formulas."
        )
    return found


def with_observation(model: Any, seen: Mapping[str, Any]) -> Any:
    """Return `model` with the arguments `seen` of a `StateSpace`, which replace any of its own."""
    if not seen:
        return model
    own, name = model.to_dict(), model.name and f"{model.name} as observed"
    if "observe" in seen:
        own.pop("noise", None)
    elif model.name:
        name = f"{model.name} with noise"
    return model_from_dict(own | dict(seen) | {"name": name}, model.undefined)


@cache
def _named(name: str) -> Diffusion | VectorDiffusion | StateSpace:
    return model_from_dict({"name": name, **_KNOWN[name][1]})


def rewritten(model: Any, change: Callable[[str], str]) -> Any:
    """Return a copy of `model` with `change` applied to the text of each formula."""

    def changed(value: Any) -> Any:
        return change(value) if isinstance(value, str) else list(map(changed, value))

    given = model.to_dict()
    found = {key: v if key in ("name", "state") else changed(v) for key, v in given.items()}
    return model if found == given else _from_json(json.dumps(found))


@lru_cache(maxsize=128)
def _from_json(text: str) -> Any:
    """Build a model from JSON, with a cache: refits repeat a model, and splines parse slowly."""
    return model_from_dict(json.loads(text))
