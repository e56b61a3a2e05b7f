"""`fit`: one model, one series, one method."""

from collections.abc import Mapping
from typing import Any

from expansions.models.catalogue import AnyModelLike, get_model
from expansions.models.state_space import StateSpace
from numeric.data import RatePanel, RateSeries
from numeric.errors import InputError, announce
from numeric.estimation.progress import FitProgress, reporting_to
from numeric.families.diffusion.euler_bias import with_euler_shifts
from numeric.families.diffusion.result import solve
from numeric.families.diffusion.shift import with_shift_warning
from numeric.processes.problem import SHORTEST_REGIME, build_problem, model_and_data


def fit(
    model: AnyModelLike,
    series: Any,
    method: str | None = None,
    order: int | str | None = "auto",
    initial: Mapping[str, float] | None = None,
    fixed: Mapping[str, float] | None = None,
    bounds: Mapping[str, tuple[float | None, float | None]] | None = None,
    *,
    dt: float | None = None,
    times: Any = None,
    shift: float = 0.0,
    progress: FitProgress | None = None,
    shortest_regime: int = SHORTEST_REGIME,
) -> Any:
    """Fit a model to a series of rates. It needs no starting values and no bounds.

    Parameters
    ----------
    model : Diffusion, VectorDiffusion, StateSpace or str
        A model, or the name of a catalogue model.
    series : RateSeries, pandas Series or array
        An array needs `dt` or `times`. A vector model takes a RatePanel, a DataFrame or an array
        with a column for each state, in the order of the state. A `StateSpace` takes one with
        a column for each formula that it observes, in which values may be missing.
    method : str, optional
        "exact", "expansion", "numerical", "hybrid" or "euler" maximise that likelihood.
        "closed-form", "moments" and "centred-moments" are for the Vasicek model, "least-squares"
        for any constant volatility. By default it is exact where the law is known. Otherwise it
        is the expansion, with the numerical density on any steps where that fails ("hybrid"). An
        `order` alone means the expansion. "riccati" is for the Vasicek model in several
        dimensions. "numerical" and "hybrid" need one rate, or states that are independent. A
        `StateSpace` is fitted by the "kalman" filter where that applies, or else by "quadrature".
    order : int or "auto"
        The order of the expansion. "auto" takes the lowest at which the next order moves no
        estimate by more than 1% of its standard error.
    initial : dict, optional
        Starting values for some or all parameters. They are tried beside the automatic ones,
        and the higher maximum is kept.
    fixed : dict, optional
        Values to hold.
    bounds : dict, optional
        ``(low, high)`` by name, with None for no bound. Here, in `initial` and in `fixed`, a time
        may be a date, such as "1979-10-01".
    dt : float, optional
        Equal steps, in years.
    times : array, optional
        The time of each value, in years.
    shift : float
        Fit the model to the rate plus this, for data with zero or negative rates. The fit warns
        if its estimates depend on this choice.
    progress : callable, optional
        Called as ``progress(evaluations, loglik)`` each time the search evaluates a likelihood.
    shortest_regime : int
        The fewest steps between break dates that are estimated.

    Returns
    -------
    FitResult or StateSpaceFit
        The estimates. Look at its `warnings`, which are also issued.

    Raises
    ------
    ValueError
        For a constant series, too few points, data outside the model's domain, or a method
        that does not apply.

    References
    ----------
    The expansion:
    S. Choi (2005), "Three Essays on Continuous-time Diffusion Models", PhD dissertation, University
    of Wisconsin-Madison, as set out in S. Rujivan (2011), "Parameter Estimation of the Extended
    Vasiček Model", Walailak Journal of Science and Technology.

    The expansion of a vector model:
    S. Choi (2011), "Closed-Form Likelihood Expansions for Multivariate Time-Inhomogeneous
    Diffusions", Research Paper 2011-26, School of Economics, University of Adelaide.

    The moment estimators:
    O. D. Prykhodko and K. V. Ralchenko (2022), "Strongly consistent estimation of all parameters in
    the Vasicek model by discrete observations", doi:10.17721/1812-5409.2022/4.3.

    Least squares:
    M. Brandau, W. Grecksch and F. Ebert (2001), "Parameterschätzung im Vasicek-Modell", Halle.
    """
    data = model_with_data(model, series, dt, times, shift)
    with reporting_to(progress):
        result = quiet_fit(*data, method, order, initial, fixed, bounds, shortest_regime)
        if result.method == "euler" and result.converged:
            result = with_euler_shifts(result)
    result = with_shift_warning(result, shift) if shift else result
    announce(result.warnings)
    return result


def model_with_data(
    model: AnyModelLike, series: Any, dt: float | None = None, times: Any = None, shift: float = 0.0
) -> tuple[Any, RateSeries | RatePanel]:
    """Return any model with its shift, and the data in the shape that suits it."""
    if not isinstance(found := get_model(model), StateSpace):
        return model_and_data(found, series, dt, times, shift)
    if shift:
        raise InputError("`shift` is for a rate that is seen exactly. Write it into `observe`.")
    from numeric.filters.choice import observations_of  # The filters load slowly.

    return found, observations_of(found, series, dt, times)


def quiet_fit(
    model: Any,
    data: RateSeries | RatePanel,
    method: str | None = None,
    order: int | str | None = None,
    initial: Mapping[str, float] | None = None,
    fixed: Mapping[str, float] | None = None,
    bounds: Mapping[str, Any] | None = None,
    shortest_regime: int = SHORTEST_REGIME,
) -> Any:
    """Fit a model of either family. The warnings stay on the result and are not issued."""
    if not isinstance(model, StateSpace):
        return solve(
            build_problem(model, data, initial, fixed, bounds, shortest_regime), method, order
        )
    from numeric.families.state_space.problem import filter_problem
    from numeric.families.state_space.result import solve_filter

    if order not in (None, "auto"):
        raise InputError("`order` is for the expansion, not for a filter.")
    return solve_filter(filter_problem(model, data, method, initial, fixed, bounds))
