"""Reading a saved fit back. Every version of the format that was released opens here."""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from expansions.errors import RatefitError
from expansions.models.catalogue import model_from_dict
from expansions.models.values import by_name
from numeric import errors
from numeric.data import Clock
from numeric.errors import DataError, RatefitWarning
from numeric.families.diffusion.result import FitResult, SampleSummary
from numeric.families.diffusion.truncation import Truncation
from numeric.output.files import PathLike
from numeric.output.report import FORMAT_VERSION

_MAX_BYTES = 2**26


def load_fit(path: PathLike) -> FitResult:
    """Open a fit that ``FitResult.save`` or ``ratefit fit --save`` wrote.

    Parameters
    ----------
    path : str or Path

    Returns
    -------
    FitResult
        It can price, simulate and forecast. It has no data, so it cannot give residuals.
    """
    try:
        with Path(path).open("rb") as stream:
            document = json.loads(stream.read(_MAX_BYTES))
    except OSError as error:
        raise DataError(f"Cannot read {path}: {error.strerror}.") from None
    except (ValueError, RecursionError):
        raise DataError(
            f"{path} is not a saved fit, or is damaged: it is not valid JSON."
        ) from None
    version = document.get("format_version") if isinstance(document, dict) else None
    if type(version) is not int or version < 1:
        raise DataError(f"{path} is not a saved fit: it has no valid format_version.")
    if version > FORMAT_VERSION:
        raise DataError(
            f"{path} has format version {version}, newer than the {FORMAT_VERSION} that this "
            "ratefit reads. Upgrade ratefit."
        )
    try:
        return _version_1(_Entries(document))
    except RatefitError as error:
        raise DataError(f"{path} is damaged, or is not a saved fit. {error}") from None


class _Entries:
    """A JSON object whose entries are checked as they are taken."""

    def __init__(self, values: dict[str, Any], prefix: str = "") -> None:
        self.values, self._prefix = values, prefix

    def get(self, key: str, *kinds: type | None) -> Any:
        if key not in self.values:
            raise DataError(f"The entry {self._prefix}{key} is missing.")
        value = self.values[key]
        self.require(key, (None if value is None else type(value)) in kinds)
        return value

    def number(self, key: str, null: float | None = None) -> float:
        """A finite number. JSON has no infinity, so `null` says what null stands for."""
        value = self.get(key, int, float, *([] if null is None else [None]))
        self.require(key, value is None or abs(value) < 1e308)
        return float(null if value is None else value)  # type: ignore[arg-type]

    def part(self, key: str) -> "_Entries":
        """An object, or a list with its positions as keys."""
        value = self.get(key, dict, list)
        values = value if isinstance(value, dict) else {str(i): v for i, v in enumerate(value)}
        return _Entries(values, f"{self._prefix}{key}.")

    def texts(self, key: str) -> list[str]:
        part = self.part(key)
        return [part.get(name, str) for name in part.values]

    def require(self, key: str, sound: bool) -> None:
        if not sound:
            raise DataError(f"The entry {self._prefix}{key} cannot be {self.values[key]!r:.40}.")


def _version_1(saved: _Entries) -> FitResult:
    formulas = saved.part("model")
    model = model_from_dict({key: formulas.get(key, str) for key in formulas.values})
    names = pd.Index(model.parameters, dtype=object, name="parameter")
    params, bounds, warnings = saved.part("params"), saved.part("bounds"), saved.part("warnings")
    fixed = tuple(saved.texts("fixed"))
    by_name(model.parameters, dict.fromkeys([*params.values, *bounds.values, *fixed]), "the file")
    return FitResult(
        model,
        saved.get("method", str),
        saved.get("order", int, None),
        pd.Series([params.number(name) for name in names], names, float),
        pd.DataFrame(_covariance(saved, len(names)), names, names),
        saved.number("loglik", null=-math.inf),
        saved.get("converged", bool),
        [_warning(warnings.part(key)) for key in warnings.values],
        saved.get("truncation", dict, None) and _truncation(saved.part("truncation"), names),
        fixed,
        None,
        {
            name: (
                bounds.part(name).number("0", -math.inf),
                bounds.part(name).number("1", math.inf),
            )
            for name in bounds.values
        },
        saved.texts("notes"),
        _sample(saved),
    )


def _covariance(saved: _Entries, size: int) -> np.ndarray:
    rows = saved.part("covariance")
    matrix = np.reshape(
        [rows.part(str(i)).number(str(j), math.inf) for i in range(size) for j in range(size)],
        (size, size),
    )
    saved.require("covariance", len(rows.values) == size and all(matrix.diagonal() >= 0))
    return matrix


def _warning(saved: _Entries) -> RatefitWarning:
    kind = getattr(errors, saved.get("name", str), None)
    known = isinstance(kind, type) and issubclass(kind, RatefitWarning)
    return (kind if known else RatefitWarning)(saved.get("message", str))  # type: ignore[misc]


def _truncation(saved: _Entries, names: pd.Index) -> Truncation:
    shifts = pd.Series([saved.part("shifts").number(name, math.inf) for name in names], list(names))
    return Truncation(
        saved.get("next_order", int),
        saved.number("loglik_error", math.inf),
        shifts,
        tuple(saved.texts("diverging")),
    )


def _sample(saved: _Entries) -> SampleSummary:
    units, time, last, data = map(saved.part, ["units", "time", "last_observation", "data"])
    units.require("time", units.get("time", str) == "years")
    time.require("step", time.number("step") > 0)
    last.require("time", last.number("time") > time.number("first"))
    saved.require("n_transitions", saved.get("n_transitions", int) > 0)
    data.texts("notes")
    return SampleSummary(
        time.number("first"),
        last.number("time"),
        last.number("value"),
        units.number("largest_value"),
        time.number("step"),
        saved.get("n_transitions", int),
        units.get("divided_by_100", bool),
        Clock.from_dict(time.get("clock", dict)),
        data.get("description", str),
        {key: value for key, value in data.values.items() if key != "description"},
    )
