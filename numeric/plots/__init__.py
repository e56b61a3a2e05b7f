"""Pictures of results: one module a picture, on matplotlib's Figure with no pyplot or display."""

from collections.abc import Callable
from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure

from numeric.errors import InputError
from numeric.families.calibration.result import Calibration
from numeric.families.diffusion.comparison import Comparison
from numeric.families.diffusion.result import FitResult
from numeric.families.forward.result import ForwardFit
from numeric.families.fractional.result import MultivariateResult
from numeric.families.state_space.result import StateSpaceFit
from numeric.families.yields.forecast import YieldForecast
from numeric.families.yields.result import YieldFit
from numeric.inference.forecasting import Forecast
from numeric.inference.ranking import Ranking
from numeric.inference.residual_check import ResidualCheck
from numeric.output.files import PathLike
from numeric.output.report import Report
from numeric.plots import (
    accuracy,
    calibration,
    canvas,
    comparison,
    curves,
    fit,
    forecast,
    forward,
    multivariate,
    residuals,
    state_space,
    study,
    vector,
    windows,
    yields,
)
from numeric.pricing.bermudans import BermudanPrices
from numeric.pricing.curves.curve import Curve
from numeric.pricing.on_curve import CurveModel
from numeric.pricing.prices import Prices
from numeric.pricing.scenarios import Scenarios
from numeric.studies.accuracy import Accuracy
from numeric.studies.result import StudyResult
from numeric.windows.result import WindowFits


def _draw_fit(result: FitResult) -> Figure:
    return (vector.draw_fit if result.is_vector else fit.draw)(result)


#: The pictures of each result by kind; the first is the default.
_PICTURES: dict[type, dict[str, Callable[[Any], Figure]]] = {
    FitResult: {"fit": _draw_fit, "residuals": residuals.draw_fit},
    StateSpaceFit: {"fit": state_space.draw, "residuals": residuals.draw_fit},
    ResidualCheck: {"residuals": residuals.draw},
    Ranking: {"best": lambda ranking: draw(next(iter(ranking.fits.values())))},
    Comparison: {"estimates": comparison.draw},
    Forecast: {"fan": forecast.draw},
    Accuracy: {"errors": accuracy.draw},
    StudyResult: {"histograms": study.draw},
    WindowFits: {
        "estimates": windows.draw_estimates,
        "paths": windows.draw_paths,
        "tests": windows.draw_tests,
    },
    MultivariateResult: {"fit": multivariate.draw},
    ForwardFit: {"shocks": forward.draw},
    YieldFit: {"fit": yields.draw},
    YieldForecast: {"curve": yields.draw_forecast},
    Calibration: {"quotes": calibration.draw},
    Prices: {"curve": curves.draw_prices},
    Curve: {"curve": curves.draw_curve},
    Scenarios: {"paths": curves.draw_scenarios},
    CurveModel: {"curve": curves.draw_curve_model},
    BermudanPrices: {"boundary": curves.draw_boundary},
}


def draw(report: Report, path: PathLike | None = None, kind: str | None = None) -> Figure:
    """Draw a result, and write the picture to `path` if one is given."""
    name = type(report).__name__
    kinds = next((_PICTURES[base] for base in type(report).__mro__ if base in _PICTURES), None)
    if kinds is None:
        raise InputError(f"This result ({name}) has no picture. Export its table instead.")
    if kind is not None and kind not in list(kinds):
        raise InputError(f"kind must be {' or '.join(map(repr, kinds))} here, not {kind!r:.40}.")
    if path is not None:
        canvas.format_of(path)  # Refuse a bad name before the work.
    with rc_context(canvas.STYLE):
        figure = kinds[kind or next(iter(kinds))](report)
    if path is not None:
        canvas.save(figure, path)
    return figure
