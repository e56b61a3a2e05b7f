"""Checks that a model or a fit is in decimals and years, as prices need."""

import numpy as np

from numeric.errors import InputError, PricingWarning, RatefitWarning
from numeric.estimation.sample import SampleSummary
from numeric.pricing.models.start import Start
from numeric.pricing.units import how_to_state, scale_of, size_warnings
from numeric.processes.fitted import FittedProcess
from numeric.processes.jumps import jump_moment

#: The check of units takes a level only as far as the drift carries the rate in this many years.
_YEARS_AHEAD = 10


def unit_warnings(start: Start, units: str | None) -> list[RatefitWarning]:
    """Refuse a start whose units are not known, and warn of one whose units are unlikely."""
    scale, sizes = scale_of(units), {}
    if start.r0 is not None:
        sizes["r0"] = start.r0.flat[abs(start.r0).argmax()]
    if start.fit is None:
        sizes |= _sizes_of_model(start)
    else:
        sizes |= _sizes_of_fit(start.fit, units)
    sizes = {what: scale * size for what, size in sizes.items()}
    return size_warnings(sizes, units is not None, "units")


def state_fit_warnings(start: Start, units: str | None) -> list[RatefitWarning]:
    """Return the warnings of a fit whose state need not be a rate, and check its units and time."""
    if (fit := start.fit) is None:
        return []
    sizes = {what: scale_of(units) * size for what, size in _sizes_of_fit(fit, units).items()}
    return [*fit.warnings, *size_warnings(sizes, units is not None, "units"), *time_warnings(start)]


def _sizes_of_fit(fit: FittedProcess, units: str | None) -> dict[str, float]:
    _require_units(fit.sample, units)
    return {"the largest rate in the data": fit.sample.largest_value}


def _require_units(sample: SampleSummary, units: str | None) -> None:
    if sample.percent and units == "percent":
        raise InputError(
            "The data of this fit was divided by 100, so the fit is in decimals and `r0` must be "
            "too. Leave out `units`."
        )
    # No threshold would do: an overnight rate of 0.05 has been both 5% and 0.05%.
    if not sample.percent and units is None:
        raise InputError(
            f"The data of this fit was used as it stood (largest value {sample.largest_value:.4g})"
            f", so it may be in percent or in decimals. State {how_to_state('units')}. Or, if it "
            "is in percent, fit again with `percent=True`."
        )


def _sizes_of_model(start: Start) -> dict[str, float]:
    process, here = start.process, 0.0 if start.r0 is None else start.r0.mean()
    formulas = *process.drift, *-process.slope, *process.volatility, jump_moment(process, 2)
    values = process.evaluate(formulas, start.theta, [here], start.t0)
    drift, speed, volatility, of_jumps = np.where(np.isfinite(values), values, 0)
    sizes = {"the volatility": volatility, "the volatility of the jumps": max(of_jumps, 0) ** 0.5}
    if start.r0 is not None:
        sizes["the level that the rate heads for"] = here + drift / max(speed, 1 / _YEARS_AHEAD)
    return sizes


def time_warnings(start: Start) -> list[RatefitWarning]:
    """Refuse a fit whose dates show that its time is not years, and warn if it may not be."""
    if start.fit is None:
        return []
    sample = start.fit.sample
    stretch = sample.clock.stretch
    if sample.clock.origin is None and sample.typical_step >= 1:
        return [
            PricingWarning(
                f"The steps of this fit are {sample.typical_step:g} long, which is taken to mean "
                "years. If the data is monthly or daily, fit again with `dt=1/12` or "
                "`dt=1/252`.",
                "steps-taken-as-years",
            )
        ]
    finding = (
        f"With a `dt` of {sample.clock.dt or 0:.4g}, a calendar year is {stretch:.3g} units of "
        "this fit's time, which must be years. Fit again without `dt`, to use the dates."
    )
    if not 0.5 < stretch < 2:
        raise InputError(finding)
    return [PricingWarning(finding, "time-not-in-years")] if abs(stretch - 1) > 0.05 else []
