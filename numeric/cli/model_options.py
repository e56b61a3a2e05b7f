"""The options with which every command takes a model and its parameters."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from expansions.formulas.dates import DATE
from numeric.cli.console import option
from numeric.errors import DataError, InputError

_WAYS = (
    "--model NAME, or --alpha F --beta F --sigma F, or --drift F --diffusion F (with --state for "
    "a vector model), or --model-file FILE"
)
_VECTOR_ONLY = ("covariance", "volatility", "correlation")


ShortestRegime = Annotated[
    int, option("STEPS", "The fewest steps between break dates that are estimated.")
]
Bounds = Annotated[
    list[str] | None, option("NAME=LOW:HIGH", "Bound a parameter, as in a=0: or a=0:5.")
]
Params = Annotated[
    list[str] | None,
    option("NAME=VALUE", "A parameter's value. Repeat it, or separate by commas.", "--param"),
]


@dataclass(frozen=True)
class ModelOptions:
    """A catalogue name or typed formulas. Commands take it through `option_groups`."""

    model: Annotated[str | None, option("NAME", "A model from `ratefit models`.", "--model")] = None
    alpha: Annotated[str | None, option("F", "The speed α(t) in dx = α(β - x)dt + σ dW.")] = None
    beta: Annotated[str | None, option("F", 'The level β(t), such as "b0 + b1*t".')] = None
    sigma: Annotated[str | None, option("F", "The volatility σ(t).")] = None
    drift: Annotated[str | None, option("F", "The drift of any model, in x and t.")] = None
    diffusion: Annotated[str | None, option("F", 'Its volatility, such as "s*sqrt(x)".')] = None
    state: Annotated[
        str | None,
        option(
            "NAMES",
            'The states of a vector model, such as "y,v". Then --drift takes "F, F" and '
            '--diffusion takes rows, "F, F; F, F".',
        ),
    ] = None
    covariance: Annotated[
        str | None, option("ROWS", "A vector model's covariance, in place of --diffusion.")
    ] = None
    volatility: Annotated[
        str | None, option("F,F", "Each state's volatility, in place of --diffusion.")
    ] = None
    correlation: Annotated[
        str | None, option("F", "With --volatility, the correlation of each pair of states.")
    ] = None
    transform: Annotated[
        str | None,
        option("F,F", 'Expand a vector model in these coordinates: "y, log(v)", none or auto.'),
    ] = None
    jump_rate: Annotated[
        str | None, option("F", 'Add jumps, so many a year on average, such as "l0 + l1*x".')
    ] = None
    jump_size: Annotated[
        str | None,
        option(
            "LAW",
            'Their size: "normal(m, d)", "exponential(m)" or "double_exponential(p, up, down)". '
            "A vector model takes a law or 0 for each state.",
        ),
    ] = None
    jump_times: Annotated[
        str | None,
        option("DATE,...|FILE", "In place of --jump-rate, one jump at each date or time."),
    ] = None
    observe: Annotated[
        str | None,
        option(
            "F,F",
            'What each column of the data shows, such as "r" or "Max(x, 0)". Other states '
            "are unseen.",
        ),
    ] = None
    noise: Annotated[
        str | None, option("F,F", 'The deviation of each column\'s error, such as "h"; 0 if exact.')
    ] = None
    model_file: Annotated[
        Path | None, option("FILE", "A TOML or JSON file whose keys are these options.")
    ] = None

    @property
    def given(self) -> bool:
        """Whether any model option was used."""
        return any(value is not None for value in vars(self).values())

    @property
    def jumps(self) -> dict[str, Any]:
        """The options on jumps that were used, as typed."""
        return {k: v for k, v in vars(self).items() if k.startswith("jump_") and v is not None}

    @property
    def seen(self) -> dict[str, Any]:
        """The options on what the data shows that were used, as typed."""
        return {k: v for k, v in vars(self).items() if k in ("observe", "noise") and v is not None}

    def build(self, *, generic: bool = False, undefined: Sequence[str] = ()) -> Any:
        """Build the model. If `generic`, a missing α, β or σ is an undefined function."""
        from expansions import VectorDiffusion
        from expansions.models.catalogue import with_observation

        given = {key: value for key, value in vars(self).items() if value is not None}
        transform = given.pop("transform", None)
        jumps = _with_times_read({key: given.pop(key) for key in self.jumps}, Path())
        seen = {key: given.pop(key) for key in self.seen}
        model = with_observation(self._from_formulas(given, jumps, generic, undefined), seen)
        if transform is None:
            return model
        if not isinstance(model, VectorDiffusion):
            raise InputError("--transform is for vector models.")
        return model.with_transform(transform)

    @staticmethod
    def _from_formulas(
        given: dict[str, Any], jumps: dict[str, Any], generic: bool, undefined: Sequence[str]
    ) -> Any:
        from expansions import Diffusion, ExtendedVasicek, get_model
        from expansions.models.catalogue import model_from_dict, with_jumps
        from expansions.models.files import read_model_file
        from expansions.models.vector import vector_model

        if set(given) == {"model"}:
            return with_jumps(get_model(given["model"]), jumps, undefined)
        if set(given) == {"model_file"}:
            path = given["model_file"]
            entries = _with_times_read(read_model_file(path), path.parent)
            return with_jumps(model_from_dict(entries, undefined), jumps, undefined)
        if set(given) <= {"state", "drift", "diffusion", *_VECTOR_ONLY}:
            if "state" in given:
                return vector_model(given | jumps, undefined)
            if vector_only := [key for key in _VECTOR_ONLY if key in given]:
                raise InputError(f"--{vector_only[0]} is for a vector model, which needs --state.")
        for build, keys in (
            (ExtendedVasicek, ["alpha", "beta", "sigma"]),
            (Diffusion, ["drift", "diffusion"]),
        ):
            if set(given) <= set(keys):
                missing = [f"--{key}" for key in keys if key not in given]
                if not missing or (generic and build is ExtendedVasicek):
                    return build(**given, **jumps, undefined=undefined)
                if given:
                    raise InputError(f"The model needs {' and '.join(missing)} too.")
        raise InputError(f"Give {'the model in one way' if given else 'a model'}: {_WAYS}.")


@dataclass(frozen=True)
class SearchOptions:
    """The options that hold, bound or start the parameters of a fit."""

    initial: Annotated[
        list[str] | None, option("NAME=VALUE", "A starting value; none is needed.")
    ] = None
    fixed: Annotated[list[str] | None, option("NAME=VALUE", "Hold a parameter.")] = None
    bounds: Bounds = None
    shift: Annotated[
        float,
        option(
            "S",
            "Fit the model to rate + S, for zero and negative rates. S is added after --percent.",
        ),
    ] = 0.0
    shortest_regime: ShortestRegime = 12

    def keywords(self) -> dict[str, Any]:
        """Return the options as keyword arguments of `fit`."""
        return {
            "initial": named_times(self.initial, "--initial"),
            "fixed": named_times(self.fixed, "--fixed"),
            "bounds": named_ranges(self.bounds),
            "shift": self.shift,
            "shortest_regime": self.shortest_regime,
        }


@dataclass(frozen=True)
class MethodOptions:
    """The options that choose a fit's estimator."""

    method: Annotated[
        str | None,
        option(
            "NAME",
            "exact, expansion, numerical, hybrid, euler, closed-form, moments, centred-moments or "
            "least-squares. By default exact where the law is known, else expansion, with the "
            "numerical density on any steps where that fails. riccati is for Vasicek in several "
            "dimensions; numerical and hybrid need one rate or independent states. With --observe "
            "or --noise it is kalman or quadrature.",
        ),
    ] = None
    order: Annotated[str, option("K|auto", "The order of the expansion.")] = "auto"

    def keywords(self) -> dict[str, Any]:
        """Return the options as keyword arguments of `fit`."""
        if self.order != "auto" and self.method not in (None, "expansion"):
            raise InputError(f"--order is for the expansion, not for --method {self.method}.")
        try:
            return {
                "method": self.method,
                "order": "auto" if self.order == "auto" else int(self.order),
            }
        except ValueError:
            raise InputError(f"--order takes a whole number or auto, not {self.order!r}.") from None


def named_numbers(given: list[str] | None, flag: str) -> dict[str, float]:
    """Return the values of a repeated NAME=VALUE option; commas may separate several."""
    return {name: number(text, f"{flag} {name}") for name, text in _pairs(given, flag).items()}


def named_times(given: list[str] | None, flag: str) -> dict[str, float | str]:
    """Return the values of a repeated NAME=VALUE option, each a number or a date."""
    return {name: _time(text, f"{flag} {name}") for name, text in _pairs(given, flag).items()}


def named_ranges(given: list[str] | None) -> dict[str, Any]:
    """Return the values of --bounds, as the two ends by name."""
    return {name: _range(text) for name, text in _pairs(given, "--bounds").items()}


def items(given: list[str] | None) -> list[str]:
    """Return the values of a repeated option; commas may separate several."""
    return [item.strip() for text in given or [] for item in text.split(",")]


def numbers(given: list[str] | None, flag: str) -> list[float]:
    """Return the values of a repeated option as numbers; commas may separate several."""
    return [number(item, flag) for item in items(given)]


def rate_or_state(text: str | None, flag: str) -> float | list[float] | None:
    """Read one number, or for a vector model one for each state, separated by commas."""
    if text is None:
        return None
    return numbers([text], flag) if "," in text else number(text, flag)


def number_or_date(text: str) -> float | str:
    """Return `text` as a number if it is one, and else unchanged, to be read as a date."""
    try:
        return number(text, "")
    except InputError:
        return text


def number(text: str, what: str) -> float:
    """Read a decimal number or a fraction such as 1/12."""
    top, slash, bottom = text.partition("/")
    try:
        return float(top) / float(bottom) if slash else float(top)
    except (ValueError, ZeroDivisionError):
        raise InputError(f"{what} takes a number, not {text!r:.40}.") from None


def _with_times_read(given: dict[str, Any], folder: Path) -> dict[str, Any]:
    """Read the text of `jump_times` as a list, or else as the name of a file in `folder`."""
    if not isinstance(text := given.get("jump_times"), str):
        return given
    times = [w if re.fullmatch(DATE, w) else number_or_date(w) for w in items([text])]
    path = folder / text
    is_list = all(isinstance(time, float) or re.fullmatch(DATE, time) for time in times)
    # A slip in a list is reported as such, and only a word with a suffix as a missing file.
    if is_list or not (path.suffix[1:].isalpha() or _is_file(path)):
        return given | {"jump_times": times}
    from numeric.data import read_jump_times

    try:
        return given | {"jump_times": read_jump_times(path)}
    except DataError as error:
        if not _is_file(path):
            raise
        raise DataError(
            f"{error} No option applies to the file of --jump-times: give it one date such as "
            "1994-02-04 on each line."
        ) from None


def _is_file(path: Path) -> bool:
    try:
        return path.exists()
    except OSError:  # The name is too long for a file.
        return False


def _pairs(given: list[str] | None, flag: str) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for item in items(given):
        name, equals, value = (word.strip() for word in item.partition("="))
        if not (name and equals):
            raise InputError(f"{flag} takes NAME=VALUE, not {item!r:.40}.")
        if name in pairs:
            raise InputError(f"{flag} gives {name} twice.")
        pairs[name] = value
    return pairs


def _time(text: str, what: str) -> float | str:
    return text.strip() if re.fullmatch(DATE, text.strip()) else number(text, what)


def _range(text: str) -> tuple[float | str | None, ...]:
    if text.count(":") != 1:
        raise InputError(
            f"--bounds takes NAME=LOW:HIGH, where an end may be empty, not {text!r:.40}."
        )
    return tuple(_time(end, "--bounds") if end.strip() else None for end in text.split(":"))
