"""`fit_windows`: one model, fitted afresh on each window of a series."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from expansions.arguments import by_name
from expansions.models.catalogue import ModelLike, scalar_model
from expansions.models.scalar import shifted
from numeric.checks import settle_seed, whole_number
from numeric.data import RateSeries, as_series
from numeric.errors import DataError, EstimationError, InputError, announce
from numeric.families.diffusion.result import FitResult, solve
from numeric.families.diffusion.shift import with_shift_warning
from numeric.inference.fits import converged
from numeric.parallel import Progress, attempt
from numeric.processes.problem import SHORTEST_REGIME, build_problem
from numeric.windows.cutting import cut
from numeric.windows.result import WindowFits
from numeric.windows.window import Window

#: An array of this many values takes 0.8 GB.
_MOST_VALUES = 10**8
#: Drawing this many Euler steps takes several minutes.
_MOST_STEPS = 10**10


def fit_windows(
    model: ModelLike,
    series: Any,
    method: str | None = None,
    order: int | str | None = "auto",
    *,
    window: str | int = "month",
    step: int | None = None,
    paths: int = 20,
    seed: int | None = 0,
    initial: Mapping[str, float] | None = None,
    fixed: Mapping[str, float] | None = None,
    bounds: Mapping[str, tuple[float | None, float | None]] | None = None,
    dt: float | None = None,
    times: Any = None,
    shift: float = 0.0,
    shortest_regime: int = SHORTEST_REGIME,
    progress: Progress | None = None,
) -> WindowFits:
    """Fit a model on each window of a series, and check each fit.

    A window with no estimate is marked, and the rest go on. Each fit gets its mean curve, Euler
    paths on Lévy's construction, t-tests of their mean, and a χ² test of its residuals.

    Parameters
    ----------
    model, series, method, order, initial, fixed, bounds, dt, times, shift, shortest_regime
        As in `fit`. Brandau, Grecksch and Ebert use "vasicek" and "least-squares".
    window : {"month", "quarter", "year"} or int
        Calendar periods, or blocks of that many observations.
    step : int, optional
        Roll the window on by this many observations at a time.
    paths : int
        The number of Euler paths for each window.
    seed : int or None
        None draws one, which the result records.
    progress : callable, optional
        Called as ``progress(done, total)``.

    Returns
    -------
    WindowFits

    Raises
    ------
    ValueError
        If the method does not apply to the model, or no window has an estimate.

    References
    ----------
    M. Brandau, W. Grecksch and F. Ebert (2001), "Parameterschätzung im Vasicek-Modell", Halle.
    """
    model, series = shifted(scalar_model(model), shift), as_series(series, dt=dt, times=times)
    paths, seed = whole_number(paths, "paths", least=2), settle_seed(seed)
    if any(shape.count is None for shape in model.shapes.values()):
        raise InputError("Every window needs the same parameters, so give each shape its count.")
    parts = cut(series, window, step)
    longest = max(part.stop - part.start for part in parts)
    if longest < (
        needed := len(model.parameters) - len(by_name(model.parameters, fixed, "fixed")) + 2
    ):
        raise DataError(
            f"The longest window holds {longest} observation{'s' * (longest > 1)}, and this model "
            f"needs {needed} or more. Choose longer windows, such as `window={8 * needed}`."
        )
    if paths * longest > _MOST_VALUES:
        raise InputError(f"paths × observations in a window must be at most {_MOST_VALUES:,}.")
    if (total := sum(part.stop - part.start for part in parts)) > _MOST_VALUES:
        raise InputError(
            f"The windows hold {total:,} observations in all, and the limit is {_MOST_VALUES:,}. "
            "Take a longer `step` or a shorter `window`."
        )
    if paths * total > _MOST_STEPS:
        raise InputError(f"For these windows, `paths` must be at most {_MOST_STEPS // total:,}.")

    def estimate(data: RateSeries) -> FitResult:
        problem = build_problem(model, data, initial, fixed, bounds, shortest_regime)
        return with_shift_warning(converged(solve(problem, method, order)), shift)

    windows = []
    for done, part in enumerate(parts, 1):
        data = series[part]
        windows.append(Window(data, attempt(estimate, data), paths, (seed, part.start)))
        if progress is not None:
            progress(done, len(parts))
    if all(one.fit is None for one in windows):
        reason, count = Counter(one.failure for one in windows).most_common(1)[0]
        raise EstimationError(f"No window has an estimate. In {count} of {len(windows)}: {reason}")
    result = WindowFits(series, windows, window, step, paths, seed)
    announce(result.warnings)
    return result
