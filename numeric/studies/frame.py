"""What a study is made of: replications that each give rows of one tidy table."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

from numeric.checks import whole_number
from numeric.errors import EstimationError, InputError
from numeric.parallel import Failure, Runner

Row = dict[str, Any]
#: A study keeps a row for each estimate, and a million replications already fill gigabytes.
_MOST_REPLICATIONS = 10**6


class Run(Runner):
    """The replications of a study."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self.count = whole_number(self.count, "replications", 2)
        if self.count > _MOST_REPLICATIONS:
            raise InputError(
                f"`replications` must be at most {_MOST_REPLICATIONS:,}, not {self.count:,}."
            )

    def gather(
        self, task: Callable[..., Any], *, batch: int, vectorised: bool = False
    ) -> pd.DataFrame:
        """Return the tidy table of estimates. One replication gives the `rows` of every design.

        A task guards each estimate with `numeric.parallel.attempt`, so that one failure does not
        take the other designs of its replication with it.
        """
        finished = self(task, batch, vectorised).finished
        self.count = len(finished)  # Workers that die leave fewer than were asked for.
        for outcome in finished.values():
            if isinstance(outcome, Failure):
                raise EstimationError(f"The study cannot go on: {outcome.reason}")
        return pd.DataFrame(
            {"replication": number, **row}
            for number, outcome in finished.items()
            for row in outcome
        )


def rows(
    design: Mapping[str, Any],
    truth: Mapping[str, float],
    estimates: Mapping[str, float] | Failure,
    **columns: Mapping[str, float] | None,
) -> list[Row]:
    """Return one row per parameter of `truth`, labelled with `design`, such as ``{"n": 100}``.

    Further `columns` hold a value by parameter, or None where the fit failed.
    """
    if not isinstance(estimates, Failure) and not all(math.isfinite(estimates[p]) for p in truth):
        estimates = Failure("An estimate is not finite.")
    failure = estimates.reason if isinstance(estimates, Failure) else ""
    numbers: dict[str, Any] = {"estimate": estimates, **columns}
    return [
        {**design, "parameter": name, "true": true}
        | {key: math.nan if failure else float(values[name]) for key, values in numbers.items()}
        | {"failure": failure}
        for name, true in truth.items()
    ]


def design_columns(estimates: pd.DataFrame) -> list[str]:
    """Return the columns that tell the designs apart: those between replication and parameter."""
    names = list(estimates.columns)
    return names[1 : names.index("parameter")]
