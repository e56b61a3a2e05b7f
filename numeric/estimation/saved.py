"""The saved format: JSON keyed by ``kind`` and ``format_version``, checked as it is read."""

import json
import math
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from numeric import errors
from numeric.data import Clock
from numeric.errors import DataError, RatefitError, RatefitWarning
from numeric.estimation.estimate import Rival
from numeric.estimation.result import EstimationResult, labelled
from numeric.estimation.sample import SampleSummary
from numeric.estimation.sandwich import Sandwich
from numeric.estimation.status import Status
from numeric.output.files import PathLike

#: A file is read past this size only if its start names a format version, as every saved fit does.
#: So a fit of any size loads, while a wrong file or a device cannot fill the memory.
_MAX_FOREIGN_BYTES = 2**26


class Entries:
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
        """Return a finite number. JSON has no infinity, so `null` says what null stands for."""
        value = self.get(key, int, float, *([] if null is None else [None]))
        self.require(key, value is None or abs(value) < 1e308)
        return float(null if value is None else value)  # type: ignore[arg-type]

    def part(self, key: str) -> "Entries":
        """Return an object, or a list with its positions as keys."""
        value = self.get(key, dict, list)
        values = value if isinstance(value, dict) else {str(i): v for i, v in enumerate(value)}
        return Entries(values, f"{self._prefix}{key}.")

    def texts(self, key: str) -> list[str]:
        part = self.part(key)
        return [part.get(name, str) for name in part.values]

    def require(self, key: str, sound: bool) -> None:
        if not sound:
            raise DataError(f"The entry {self._prefix}{key} cannot be {self.values[key]!r:.40}.")

    def array(self, key: str, shape: Sequence[int | None], null: float | None = None) -> np.ndarray:
        """Return nested lists of numbers as an array of `shape`, where None allows any length."""
        values = self.get(key, dict, list)
        # A list of plain floats needs no check of each entry. This matters in a large panel.
        plain = len(shape) == 1 and isinstance(values, list) and set(map(type, values)) == {float}
        if plain and shape[0] in (None, len(values)) and abs(row := np.array(values)).max() < 1e308:
            return row
        part = self.part(key)
        self.require(
            key, len(part.values) > 0 if shape[0] is None else len(part.values) == shape[0]
        )
        if len(shape) == 1:
            return np.array([part.number(i, null) for i in part.values])
        rows = [part.array(i, shape[1:], null) for i in part.values]
        self.require(key, len({row.shape for row in rows}) <= 1)
        return np.array(rows) if rows else np.empty((0,) * len(shape))

    def frame(self, key: str, index: str) -> pd.DataFrame:
        """Return a table of numbers that was saved as rows, labelled by the column `index`."""
        rows = [self.part(key).part(i) for i in self.part(key).values]
        self.require(key, bool(rows))
        columns = [name for name in rows[0].values if name != index]
        labels = pd.Index([row.get(index, str, int, float) for row in rows], name=index)
        return pd.DataFrame(
            [[r.number(c, math.nan) for c in columns] for r in rows], labels, columns
        )


#: For each format version that was released, the function that reads it.
Readers = Mapping[int, Callable[[Entries], EstimationResult]]


def read_saved(path: PathLike, readers_of: Callable[[str], Readers | None]) -> EstimationResult:
    """Open a saved fit with the reader for its kind and version.

    A file with no kind is a scalar diffusion's fit of version 1.
    """
    try:
        with Path(path).open("rb") as stream:
            content = stream.read(_MAX_FOREIGN_BYTES)
            if b'"format_version"' in content:
                content += stream.read()
        document = json.loads(content)
    except OSError as error:
        raise DataError(f"Cannot read {path}: {error.strerror}.") from None
    except (ValueError, RecursionError):
        raise DataError(
            f"{path} is not a saved fit, or is damaged: it is not valid JSON."
        ) from None
    version = document.get("format_version") if isinstance(document, dict) else None
    if type(version) is not int or version < 1:
        raise DataError(f"{path} is not a saved fit: it has no valid format_version.")
    kind = document.get("kind", "diffusion")
    if not isinstance(kind, str) or (readers := readers_of(kind)) is None:
        raise DataError(
            f"{path} holds a kind of fit, {kind!r:.40}, that this ratefit does not know. Upgrade "
            "ratefit."
        )
    if version not in readers:
        raise DataError(
            f"{path} has format version {version}, newer than the {max(readers)} that this "
            "ratefit reads. Upgrade ratefit."
        )
    try:
        return readers[version](Entries(document))
    except RatefitError as error:
        raise DataError(f"{path} is damaged, or is not a saved fit. {error}") from None


def estimation_fields(
    saved: Entries, names: Sequence[str], no_variance: float | None = None
) -> dict[str, Any]:
    """Return the fields ``params``, ``covariance``, ``status`` and ``warnings`` of any result.

    `no_variance` is what a null in the covariance stands for. By default the matrix shows it.
    """
    params, warnings = saved.part("params"), saved.part("warnings")
    no_variance = _null_variance(saved, names) if no_variance is None else no_variance
    covariance = saved.array("covariance", [len(names)] * 2, no_variance)
    saved.require("covariance", not (covariance.diagonal() < 0).any())
    status = Status.CONVERGED if saved.get("converged", bool) else Status.NOT_CONVERGED
    if "status" in saved.values:
        saved.require("status", saved.get("status", str) in list(Status))
        status = Status(saved.values["status"])
        saved.require("converged", saved.values["converged"] == (status is Status.CONVERGED))
    return labelled(names, np.array([params.number(name) for name in names]), covariance) | {
        "status": status,
        "warnings": [_warning(warnings.part(key)) for key in warnings.values],
    }


def saved_std_errors(saved: Entries, names: Sequence[str]) -> np.ndarray:
    """Return the saved standard errors, for a result's field ``_std_errors``."""
    null = _null_variance(saved, names)
    errors = np.array([saved.part("std_errors").number(name, null) for name in names])
    saved.require("std_errors", not (errors < 0).any())
    return errors


def saved_sandwich(saved: Entries, names: Sequence[str]) -> Sandwich | None:
    """Return the robust covariance, for a result's field ``_saved_sandwich``, if it was saved."""
    if "robust_covariance" not in saved.values:
        return None
    null = _null_variance(saved, names, "robust_covariance")
    covariance = saved.array("robust_covariance", [len(names)] * 2, null)
    saved.require("robust_covariance", not (covariance.diagonal() < 0).any())
    return Sandwich.without_scores(covariance, saved.get("lags", int))


def saved_sample(saved: Entries, columns: int | None) -> SampleSummary:
    """Return the summary of data that had so many `columns`, or that was one rate."""
    units, time, last, data = map(saved.part, ["units", "time", "last_observation", "data"])
    units.require("time", units.get("time", str) == "years")
    time.require("step", time.number("step") > 0)
    last.require("time", last.number("time") > time.number("first"))
    saved.require("n_transitions", saved.get("n_transitions", int) > 0)
    data.texts("notes")
    if columns:
        data.require("columns", len(data.texts("columns")) == columns)
    return SampleSummary(
        time.number("first"),
        last.number("time"),
        last.array("value", [columns]).tolist() if columns else last.number("value"),
        units.number("largest_value"),
        time.number("step"),
        saved.get("n_transitions", int),
        units.get("divided_by_100", bool),
        Clock.from_dict(time.get("clock", dict)),
        data.get("description", str),
        {key: value for key, value in data.values.items() if key != "description"},
    )


def saved_dates(saved: Entries, count: int) -> pd.DatetimeIndex | None:
    """Return the `count` dates of the saved observations, if they had any."""
    if saved.get("dates", list, None) is None:
        return None
    dates = pd.to_datetime(saved.texts("dates"), errors="coerce", format="ISO8601", utc=True)
    saved.require("dates", len(dates) == count and not dates.hasnans)
    return dates.tz_localize(None).as_unit("us")


def likelihood_fields(saved: Entries, names: Sequence[str]) -> dict[str, Any]:
    """Return the fields of `estimation_fields`, with ``loglik``, ``_bounds`` and ``_rivals``."""
    bounds = saved.part("bounds")
    rivals = saved.part("rivals") if "rivals" in saved.values else Entries({})
    return estimation_fields(saved, names) | {
        "loglik": saved.number("loglik", null=-math.inf),
        "_bounds": {
            name: (
                bounds.part(name).number("0", -math.inf),
                bounds.part(name).number("1", math.inf),
            )
            for name in bounds.values
        },
        "_rivals": [
            Rival(np.array([row.part("params").number(n) for n in names]), row.number("loglik"))
            for row in map(rivals.part, rivals.values)
        ],
    }


def _null_variance(saved: Entries, names: Sequence[str], key: str = "covariance") -> float:
    """Return what a null variance stands for, since JSON writes both infinity and NaN as null.

    A parameter with an infinite variance has covariances of zero. An estimator that gives no
    standard errors leaves the covariances NaN as well.
    """
    nulls = np.isnan(saved.array(key, [len(names)] * 2, math.nan))
    return math.nan if nulls.sum() > nulls.trace() else math.inf


def _warning(saved: Entries) -> RatefitWarning:
    kind = getattr(errors, saved.get("name", str), None)
    if not (isinstance(kind, type) and issubclass(kind, RatefitWarning)):
        kind = RatefitWarning
    code = saved.get("code", str) if "code" in saved.values else None
    return kind(saved.get("message", str), code)
