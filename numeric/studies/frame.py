"""What a study is made of: replications that each give rows of one tidy table."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from numeric.errors import EstimationError, InputError
from numeric.parallel import Failure, Progress, replicate, settle_seed

if TYPE_CHECKING:
    from numeric.studies.result import StudyResult

Row = dict[str, Any]


@dataclass
class Run:
    """How often, from which seed and where a study runs."""

    replications: int
    seed: int | None = 0
    jobs: int = 1
    scheduler: str | None = None
    progress: Progress | None = None

    def __post_init__(self) -> None:
        self.seed = settle_seed(self.seed)
        if self.replications in (0, 1):
            raise InputError("A Monte Carlo error needs at least 2 replications.")

    def gather(
        self, task: Callable[..., Any], *, batch: int, vectorised: bool = False
    ) -> pd.DataFrame:
        """The tidy table of estimates. One replication gives the `rows` of every design.

        A task guards each estimate with `numeric.parallel.attempt`, so that one failure does not
        take the other designs of its replication with it.
        """
        found = replicate(
            task,
            self.replications,
            seed=self.seed,
            batch=batch,
            vectorised=vectorised,
            jobs=self.jobs,
            scheduler=self.scheduler,
            progress=self.progress,
        )
        if found.failures:
            raise EstimationError(f"The study cannot go on: {next(iter(found.failures))}")
        return pd.DataFrame(
            {"replication": number, **row}
            for number, outcome in enumerate(found.outcomes)
            for row in outcome
        )


@dataclass(frozen=True)
class Study:
    """A study with a name; `replications` is the number it runs unless told otherwise."""

    name: str
    description: str
    replications: int
    conduct: Callable[[Run], "StudyResult"]


def rows(
    design: Mapping[str, Any], truth: Mapping[str, float], estimates: Mapping[str, float] | Failure
) -> list[Row]:
    """One row per parameter of `truth`, labelled with `design`, such as ``{"n": 100}``."""
    if not isinstance(estimates, Failure) and not all(np.isfinite(estimates[p]) for p in truth):
        estimates = Failure("An estimate is not finite.")
    return [
        {**design, "parameter": name, "true": true}
        | (
            {"estimate": np.nan, "failure": estimates.reason}
            if isinstance(estimates, Failure)
            else {"estimate": float(estimates[name]), "failure": ""}
        )
        for name, true in truth.items()
    ]


def design_columns(estimates: pd.DataFrame) -> list[str]:
    """The columns that tell the designs apart: those between replication and parameter."""
    names = list(estimates.columns)
    return names[1 : names.index("parameter")]
