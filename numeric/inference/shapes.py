"""`rank_shapes`: what varies in a series, and when."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from expansions.models.catalogue import AnyModelLike, model_from_dict
from numeric.errors import announce
from numeric.estimation.progress import FitProgress, reporting_to
from numeric.families.diffusion.result import FitResult, break_details, fit_result
from numeric.families.diffusion.shift import with_shift_warning
from numeric.families.diffusion.stages import DiffusionFitter
from numeric.inference.ranking import Ranking
from numeric.output.tables import show
from numeric.processes.problem import SHORTEST_REGIME, build_problem, model_and_data
from numeric.selection.counts import CRITERION
from numeric.selection.shapes import ShapeSearch, Slot


def rank_shapes(
    series: Any,
    model: AnyModelLike = "vasicek",
    *,
    method: str | None = None,
    order: int | str | None = "auto",
    dt: float | None = None,
    times: Any = None,
    shift: float = 0.0,
    shortest_regime: int = SHORTEST_REGIME,
    progress: FitProgress | None = None,
) -> "ShapeRanking":
    """Try a trend, seasons, regimes and a spline in the volatility, and then in the level.

    The level's shapes are tried with the best volatility. The data chooses every count.

    Parameters
    ----------
    series : RateSeries, RatePanel, pandas object or array
    model : Diffusion, VectorDiffusion or str
        The constant model. It needs a parameter named ``beta`` or ``sigma``. In a vector model
        they are ``beta1``, ``sigma1`` and so on, by the position of the state.
    method, order, dt, times, shift, shortest_regime, progress
        As in `fit`.

    Returns
    -------
    ShapeRanking
    """
    base, data = model_and_data(model, series, dt, times, shift)
    unnamed = model_from_dict({key: text for key, text in base.to_dict().items() if key != "name"})
    problem = build_problem(unnamed, data, shortest_regime=shortest_regime)
    search = ShapeSearch(problem)
    with reporting_to(progress):
        chosen = search.run(problem, DiffusionFitter(method, order))
    fits, gaps, unvaried = {}, [], []
    for found in [chosen, *chosen.runners_up]:
        shapes = {slot: slot.shape_in(found.problem.model) for slot in search.slots}
        kinds = found.problem.model.shapes
        idle = [s for s, shape in shapes.items() if shape == "constant" and s.parameter in kinds]
        unvaried += [f"{kinds[slot.parameter].kind} in the {slot.label}" for slot in idle]
        if not idle:
            fits["; ".join(f"{slot.label}: {shape}" for slot, shape in shapes.items())] = (
                fit_result(found)
            )
            gaps.append(search.criterion(found) - search.criterion(chosen))
    first = next(iter(fits))
    best = fits[first] = with_shift_warning(fits[first], shift)
    warnings, is_trimmed = list(best.warnings), chosen.chosen_on is not None
    ranking = ShapeRanking(
        dict(fits), chosen.left_out, warnings, best, search.slots, gaps, unvaried, is_trimmed
    )
    announce(ranking.warnings)
    return ranking


@dataclass(frozen=True, eq=False, repr=False)
class ShapeRanking(Ranking):
    """Shapes of one model, in the order of the criterion that also chooses counts.

    Attributes
    ----------
    best : FitResult
        The best fit, whose warnings and picture are also the ranking's.
    fits, left_out
        As in `Ranking`.
    """

    best: FitResult
    _slots: list[Slot]
    _gaps: list[float]
    _unvaried: list[str]
    _is_trimmed: bool = False

    def table(self) -> pd.DataFrame:
        """Return a row for each pair of shapes, the best first."""
        table = super().table()[["parameters", "log-lik.", "AIC", "BIC"]]
        return table.assign(**{"criterion gap": self._gaps})

    def title(self) -> str:
        return "What varies in this series, and when"

    def facts(self) -> dict[str, Any]:
        facts = {"Data": self.best.sample.description}
        for slot in self._slots:
            facts[slot.label] = slot.shape_in(self.best.model) + _when(self.best, slot)
        return facts | {"Best model": self.best.title()}

    def _details(self) -> dict[str, pd.DataFrame]:
        """Return the estimates other than spline values, and the dates of the best regimes."""
        shapes = [s for s in self.best.model.shapes.values() if s.kind == "spline"]
        estimates = self.best.table().drop([name for s in shapes for name in s.parameters])
        fits: list[Any] = list(self.fits.values())
        tables = {"The best model's estimates": estimates}
        if found := next(filter(None, map(break_details, fits)), None):
            tables["The breaks of the best regimes"] = found["Breaks"]
        return tables

    def notes(self) -> list[str]:
        notes = [f"{CRITERION} A trend in the level counts as two knots."]
        if self._is_trimmed:
            notes.append(
                "The criterion and any dates come from moves whose outliers were cut back. The "
                "other columns are those of the observed moves."
            )
        if self._unvaried:
            notes.append(f"These chose no variation: {', '.join(self._unvaried)}.")
        return notes + [f"{shape} is left out. {why}" for shape, why in self.left_out.items()]

    def _fields(self) -> dict[str, Any]:
        fields = super()._fields()
        fields["best"]["criterion"] = next(iter(self.fits))
        return fields | {"criterion_gaps": self.table()["criterion gap"]}


def _when(fit: FitResult, slot: Slot) -> str:
    """Return words for the dates of a coefficient's breaks, or else of its extremes."""
    breaks = fit.breaks[fit.breaks.index.str.startswith(f"{slot.parameter}_break")]
    if len(breaks):
        dates = breaks["t" if breaks["date"].isna().any() else "date"]
        return f", changing at {', '.join(map(show, dates))}"
    curves = fit.curves()
    if slot.shape_in(fit.model) == "constant" or slot.label not in curves:
        return ""
    curve = curves[slot.label]
    return (
        f", from {curve.min():.3g} at {show(curve.idxmin())} "
        f"to {curve.max():.3g} at {show(curve.idxmax())}"
    )
