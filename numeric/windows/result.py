"""The fits of all windows, and their tests taken together."""

from collections import Counter
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from numeric.data import RateSeries
from numeric.errors import DataWarning, RatefitWarning
from numeric.output.report import Report
from numeric.output.tables import show
from numeric.parallel import warn_of_failures
from numeric.windows.cutting import describe_cut
from numeric.windows.statistics import FEWEST_RESIDUALS, SIZE, chi_square, is_testable
from numeric.windows.window import Window

_STEPS_SHOWN = (1, 2, 3, 5, 10, 20, 50, 100, 200, 500, 1000)


class WindowFits(Report):
    """One model fitted window by window. `fit_windows` returns it.

    Attributes
    ----------
    windows : list of Window
        The windows in order of time, including those with no estimate.
    params, std_errors : pandas.DataFrame
        A row for each window, named by its first observation; NaN where there is no estimate.
    chi_square : ChiSquare or None
        The test of the residuals of all windows together, none of them counted twice.
    t_tests : pandas.DataFrame
        By steps ahead: the number of ``windows`` tested, and the share ``rejected`` at 5%.
    series : RateSeries
    seed : int
    """

    def __init__(
        self,
        series: RateSeries,
        windows: list[Window],
        window: str | int,
        step: int | None,
        paths: int,
        seed: int,
    ) -> None:
        self.series, self.windows, self.seed = series, windows, seed
        self._window, self._step, self._n_paths = window, step, paths
        self.fits = [one.fit for one in windows if one.fit is not None]
        self._index = pd.Index([one.ends[0] for one in windows], name="first")
        self.params, self.std_errors = self._by_window("params"), self._by_window("std_errors")
        self.chi_square = chi_square(self.pooled_residuals)
        p_values = pd.DataFrame(
            [
                one.curve["p_value"].reset_index(drop=True)
                for one in windows
                if one.curve is not None
            ]
        ).iloc[:, 1:]
        tested, rejected = p_values.count(), (p_values < SIZE).sum()
        tests = pd.DataFrame({"windows": tested, "rejected": rejected / tested})
        self.t_tests = tests.rename_axis("steps_ahead")
        self.warnings = self._warnings()

    def _by_window(self, attribute: str) -> pd.DataFrame:
        names = self.fits[0].params.index
        blank = np.full(len(names), np.nan)
        rows = [blank if one.fit is None else getattr(one.fit, attribute) for one in self.windows]
        return pd.DataFrame(np.array(rows), self._index, names)

    @cached_property
    def pooled_residuals(self) -> list[np.ndarray]:
        """The residuals of a set of windows that share no step, chosen from the earliest on."""
        taken, reached = [], -np.inf
        for one in self.windows:
            fresh = one.series.times[0] >= reached
            if fresh and one.residuals is not None and is_testable(one.residuals):
                taken.append(one.residuals)
                reached = one.series.times[-1]
        return taken

    def _warnings(self) -> list[RatefitWarning]:
        """Return each kind of warning once, with the count of its windows and the first of them."""
        total, found = len(self.windows), list[RatefitWarning](self.series.warnings)
        failures = Counter(one.failure for one in self.windows if one.failure)
        kinds: dict[str, dict[str, RatefitWarning]] = {}
        for one in self.windows:
            for warning in one.warnings:
                if all(warning.args != known.args for known in found):
                    kinds.setdefault(warning.code, {})[one.ends[0]] = warning
        found += warn_of_failures(failures, total, "windows")
        for by_window in kinds.values():
            first, warning = next(iter(by_window.items()))
            where = f"In {len(by_window)} of {total} windows, first in that from {first}"
            found.append(warning.about(where))
        if self.chi_square and self.chi_square.p_value < SIZE:
            found.append(
                DataWarning(
                    f"The χ² test rejects normal residuals (p = {self.chi_square.p_value:.2g}). "
                    "Try a volatility that depends on the rate, or longer steps if values repeat.",
                    "residuals-not-normal",
                )
            )
        return found

    def table(self) -> pd.DataFrame:
        """Return each window's estimates, standard errors, χ² p-value and warnings."""
        columns = {
            "last obs.": [one.ends[1] for one in self.windows],
            "obs.": [len(one.series) for one in self.windows],
        }
        for name in self.params.columns.difference(self.fits[0].fixed, sort=False):
            columns[name], columns[f"{name} s.e."] = self.params[name], self.std_errors[name]
        columns["χ² p"] = [
            round(one.chi_square.p_value, 4) if one.chi_square else np.nan for one in self.windows
        ]
        columns["marked as"] = [_marks(one) for one in self.windows]
        return pd.DataFrame(columns, self._index)

    def title(self) -> str:
        return self.fits[0].title()

    def facts(self) -> dict[str, Any]:
        fit, test, origin = self.fits[0], self.chi_square, self.series.clock.origin
        orders = sorted({one.order for one in self.fits if one.order is not None})
        facts = {
            "Data": self.series.describe(),
            "Time": fit.model.varies_in_time and origin and f"years since {show(origin)}",
            "Method": fit.method + (f", order {' or '.join(map(str, orders))}" if orders else ""),
            "Fixed": ", ".join(f"{name} = {fit.params[name]:g}" for name in fit.fixed),
            "Windows": f"{describe_cut(self._window, self._step)}; "
            f"{len(self.fits)} of {len(self.windows)} have an estimate",
            "Normality": f"χ² = {test.statistic:.1f} on {test.df} d.f., p = {test.p_value:.2g}, "
            f"from {test.counts.sum()} residuals"
            if test
            else f"not tested: no window has {FEWEST_RESIDUALS} residuals",
            "Euler paths": f"{self._n_paths} for each window, seed {self.seed}",
        }
        return {label: value for label, value in facts.items() if value}

    def _details(self) -> dict[str, pd.DataFrame]:
        shown = self.t_tests[self.t_tests.index.isin([*_STEPS_SHOWN, len(self.t_tests)])]
        # A parameter that a window cannot determine only stays where its search began.
        known = self.params.mask(np.isinf(self.std_errors))
        quartiles = known.drop(columns=list(self.fits[0].fixed)).quantile([0.25, 0.5, 0.75])
        tables = {
            "The estimates over all windows": quartiles.T.set_axis(
                ["25%", "median", "75%"], axis=1
            ),
            "t-tests of the simulated mean against the mean curve, at 5%": shown.round(3),
        }
        failed = {one.ends[0]: one.failure for one in self.windows if one.failure}
        if len(set(failed.values())) > 1:  # The warning gives a single reason in full.
            reasons = pd.DataFrame({"reason": failed}).rename_axis("first").drop_duplicates()
            tables["Why there is no estimate (the first reasons)"] = reasons.head(5)
        return tables

    def notes(self) -> list[str]:
        notes = [
            *self.series.to_dict()["notes"],
            "The t-tests judge the Euler scheme, not the data: a share well above 0.05, over many "
            "windows, means that its steps are too long for the fitted drift.",
        ]
        fitted = self.fits[0].fitted_process
        if fitted.process.reversion and fitted.speed_is_estimated:
            span = np.median([np.ptp(one.series.times) for one in self.windows if one.fit])
            notes.append(
                f"In windows of this length the speed is biased by about +{4 / span:.3g}, even "
                "for a random walk, and its standard error is only a guide."
            )
        return notes

    def _fields(self) -> dict[str, Any]:
        fit = self.fits[0]
        return {
            "model": fit.model.to_dict(),
            "method": fit.method,
            "fixed": fit.fixed,
            "window": self._window,
            "step": self._step,
            "paths": self._n_paths,
            "seed": self.seed,
            "n_windows": len(self.windows),
            "n_failed": len(self.windows) - len(self.fits),
            "chi_square": self.chi_square and vars(self.chi_square),
            "t_tests": self.t_tests,
            "windows": [one.to_dict() for one in self.windows],
            "notes": self.notes(),
            "data": {**self.series.to_dict(), "description": self.series.describe()},
        }


def _marks(window: Window) -> str:
    if window.fit is None:
        return "NO ESTIMATE"
    kinds = (type(warning).__name__.removesuffix("Warning") for warning in window.warnings)
    return ", ".join(dict.fromkeys(kinds))
