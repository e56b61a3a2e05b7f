"""The result of a Monte Carlo study."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from numeric.errors import RatefitWarning
from numeric.output.report import Report
from numeric.parallel import warn_of_failures
from numeric.studies.frame import Run, design_columns

_REASONS_SHOWN = 5


class StudyResult(Report):
    """Figures with their Monte Carlo errors, and the estimates behind them.

    Attributes
    ----------
    name : str
    replications, seed : int
        The count and the seed that repeat the study, unless workers died and lost some.
    estimates : pandas.DataFrame
        One row per replication, design and parameter, with the columns ``replication``, those of
        the design, ``parameter``, ``true``, ``estimate`` and ``failure`` (the reason, or empty).
    failures : pandas.Series
        How many fits failed, by reason.
    """

    def __init__(
        self,
        name: str,
        title: str,
        run: Run,
        estimates: pd.DataFrame,
        figures: pd.DataFrame,
        *,
        settings: Mapping[str, Any] | None = None,
        details: Mapping[str, pd.DataFrame] | None = None,
        notes: Sequence[str] = (),
        warnings: Sequence[RatefitWarning] = (),
    ) -> None:
        self.name, self.replications, self.seed = name, run.count, run.seed
        self.estimates = estimates
        fits = estimates.drop_duplicates(["replication", *design_columns(estimates)])
        reasons = Counter(reason for reason in fits["failure"] if reason)
        self.failures = pd.Series(dict(reasons.most_common()), name="fits", dtype=int)
        self.failures.index.name = "reason"
        self.warnings = [*run.warnings, *warn_of_failures(reasons, len(fits), "fits"), *warnings]
        self._heading, self._figures, self._fits = title, figures, len(fits)
        self._settings, self._tables = dict(settings or {}), dict(details or {})
        self._sentences = list(notes)

    def table(self) -> pd.DataFrame:
        """Return the figures, each with its Monte Carlo error."""
        return self._figures.copy()

    def title(self) -> str:
        return self._heading

    def facts(self) -> dict[str, Any]:
        def written(value: Any) -> Any:
            if isinstance(value, Mapping):
                return ", ".join(f"{name} = {number:g}" for name, number in value.items())
            return value

        return {name: written(value) for name, value in self._settings.items()} | {
            "replications": self.replications,
            "seed": self.seed,
            "failed fits": f"{self.failures.sum()} of {self._fits}",
        }

    def _details(self) -> dict[str, pd.DataFrame]:
        if len(self.failures) < 2:  # The warning gives a single reason in full.
            return self._tables
        commonest = self.failures.head(_REASONS_SHOWN).reset_index().set_index("fits")
        return self._tables | {"Commonest reasons for failure": commonest}

    def notes(self) -> list[str]:
        return self._sentences

    def _fields(self) -> dict[str, Any]:
        return {
            "study": self.name,
            "title": self._heading,
            "settings": self._settings,
            "replications": self.replications,
            "seed": self.seed,
            "figures": self._figures,
            "details": self._tables,
            "fits": self._fits,
            "failed": self.failures.sum(),
            "failures": self.failures.to_frame(),
            "notes": self._sentences,
        }


@dataclass(frozen=True)
class Study:
    """A study with a name; `replications` is the number it runs unless told otherwise."""

    name: str
    description: str
    replications: int
    conduct: Callable[[Run], StudyResult]
