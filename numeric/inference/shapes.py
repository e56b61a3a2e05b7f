"""`rank_shapes`: what varies in a series, and when."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from expansions.errors import ModelError
from expansions.formulas.parser import replace_names
from expansions.formulas.shapes import CONSTANT_COUNT
from expansions.models.catalogue import ModelLike, model_from_dict, rewritten, scalar_model
from expansions.models.scalar import shifted
from numeric.data import as_series
from numeric.errors import DataError, EstimationError, announce
from numeric.estimation.progress import FitProgress, reporting_to
from numeric.estimation.result import require_estimate
from numeric.families.diffusion.counts import CRITERION, criterion
from numeric.families.diffusion.fitting import solve
from numeric.families.diffusion.problem import SHORTEST_REGIME, build_problem
from numeric.families.diffusion.result import FitResult, break_details, problem_of
from numeric.inference.ranking import Ranking
from numeric.output.tables import show

#: For each coefficient, the parameter that its shapes replace, and those shapes.
_SHAPES = {
    "volatility": (
        "sigma",
        ["sigma0*exp(sigma1*t)", "exp(fourier(sigma))", "regimes(sigma)", "exp(spline(sigma))"],
    ),
    "level": ("beta", ["(beta0 + beta1*t)", "fourier(beta)", "regimes(beta)", "spline(beta)"]),
}
_UNITS = {"fourier": "yearly harmonic", "regimes": "regime", "spline": "spline knot"}


def rank_shapes(
    series: Any,
    model: ModelLike = "vasicek",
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
    series : RateSeries, pandas Series or array
    model : Diffusion or str
        The constant model. It needs a parameter named ``beta``, ``sigma`` or both.
    method, order, dt, times, shift, shortest_regime, progress
        As in `fit`.

    Returns
    -------
    ShapeRanking
    """
    formulas = shifted(scalar_model(model), shift).to_dict()
    base = model_from_dict({key: text for key, text in formulas.items() if key != "name"})
    if not {"beta", "sigma"} & set(base.parameters):
        raise ModelError("The shapes replace the parameters beta and sigma. Name them so.")
    data = as_series(series, dt=dt, times=times)

    def fitted(candidate: Any) -> FitResult:
        found = solve(
            build_problem(candidate, data, shortest_regime=shortest_regime), method, order
        )
        require_estimate(found, "A ranking")
        return found

    left_out, unvaried = {}, []
    with reporting_to(progress):
        fits = [fitted(base)]
        for coefficient, (name, shapes) in _SHAPES.items():
            best = min(fits, key=_criterion).model
            for shape in shapes * (name in base.parameters):
                try:
                    fit = fitted(
                        rewritten(best, partial(replace_names, names=[name], replacement=shape))
                    )
                except (DataError, EstimationError) as error:
                    left_out[shape] = str(error)
                    continue
                if _described(fit, coefficient) == "constant":
                    unvaried.append(f"{fit.model.shapes[name].kind} in the {coefficient}")
                else:
                    fits.append(fit)
    fits.sort(key=_criterion)
    labelled = {"; ".join(f"{c}: {_described(fit, c)}" for c in _SHAPES): fit for fit in fits}
    ranking = ShapeRanking(dict(labelled), left_out, list(fits[0].warnings), fits[0], unvaried)
    announce(ranking.warnings)
    return ranking


@dataclass(frozen=True, eq=False, repr=False)
class ShapeRanking(Ranking):
    """Shapes of one model, in the order of the criterion that also chooses counts.

    Attributes
    ----------
    best : FitResult
        Its warnings are the ranking's, and its picture too.
    fits, left_out
        As in `Ranking`.
    """

    best: FitResult
    _unvaried: list[str]

    def table(self) -> pd.DataFrame:
        """A row for each pair of shapes, the best first."""
        table = super().table()[["parameters", "log-lik.", "AIC", "BIC"]]
        scores = [_criterion(fit) for fit in self.fits.values() if isinstance(fit, FitResult)]
        return table.assign(**{"criterion gap": [score - scores[0] for score in scores]})

    def title(self) -> str:
        return "What varies in this series, and when"

    def facts(self) -> dict[str, Any]:
        facts = {"Data": self.best.sample.description}
        for coefficient in _SHAPES:
            facts[coefficient] = _described(self.best, coefficient) + _when(self.best, coefficient)
        return facts | {"Best model": self.best.title()}

    def _details(self) -> dict[str, pd.DataFrame]:
        """The estimates that can be read without a picture, and the dates of the best regimes."""
        shapes = [s for s in self.best.model.shapes.values() if s.kind == "spline"]
        estimates = self.best.table().drop([name for s in shapes for name in s.parameters])
        dated = (fit for fit in self.fits.values() if isinstance(fit, FitResult))
        tables = {"The best model's estimates": estimates}
        if found := next(filter(None, map(break_details, dated)), None):
            tables["The breaks of the best regimes"] = found["Breaks"]
        return tables

    def notes(self) -> list[str]:
        notes = [
            f"{CRITERION} A trend in the level counts as two knots. The best model may still fit "
            "badly, so check its residuals."
        ]
        if self._unvaried:
            notes.append(f"These chose no variation: {', '.join(self._unvaried)}.")
        return notes + [f"{shape} is left out. {why}" for shape, why in self.left_out.items()]

    def _fields(self) -> dict[str, Any]:
        fields = super()._fields()
        fields["best"]["criterion"] = next(iter(self.fits))
        return fields | {"criterion_gaps": self.table()["criterion gap"]}


def _criterion(fit: FitResult) -> float:
    """A trend in the level is a spline of two knots, so its slope counts twice too."""
    again = math.log(fit.n_transitions) * (_described(fit, "level") == "trend")
    return criterion(problem_of(fit, "A ranking"), fit.loglik) + again


def _described(fit: FitResult, coefficient: str) -> str:
    name = _SHAPES[coefficient][0]
    if (shape := fit.model.shapes.get(name)) is None:
        return "trend" if f"{name}1" in fit.model.parameters else "constant"
    if shape.count == CONSTANT_COUNT[shape.kind]:
        return "constant"
    return f"{shape.count} {_UNITS[shape.kind]}{'s' * (shape.count != 1)}"


def _when(fit: FitResult, coefficient: str) -> str:
    """The dates of a coefficient's breaks, or else those of its extremes."""
    breaks = fit.breaks[fit.breaks.index.str.startswith(f"{_SHAPES[coefficient][0]}_break")]
    if len(breaks):
        dates = breaks["t" if breaks["date"].isna().any() else "date"]
        return f", changing at {', '.join(map(show, dates))}"
    curves = fit.curves()
    if _described(fit, coefficient) == "constant" or coefficient not in curves:
        return ""
    curve = curves[coefficient]
    return (
        f", from {curve.min():.3g} at {show(curve.idxmin())} "
        f"to {curve.max():.3g} at {show(curve.idxmax())}"
    )
