"""Decimals and percent, and the warning of a figure that is large for a decimal."""

from numeric.errors import InputError, PricingWarning, RatefitWarning

_SCALES = {"decimal": 1.0, "percent": 0.01}
#: As decimals, rates above the first get a warning, and from the second on are refused.
_UNUSUAL, _IMPLAUSIBLE = 0.25, 0.5


def scale_of(units: str | None, name: str = "units") -> float:
    """Return the factor that turns rates in these units into decimals."""
    if units not in (None, *_SCALES):
        raise InputError(f'`{name}` must be "decimal" or "percent", not {units!r:.40}.')
    return _SCALES[units or "decimal"]


def how_to_state(name: str) -> str:
    """Return the words that tell the user how to state the units with the argument `name`."""
    return f'`{name}="percent"` or `{name}="decimal"`'


def size_warnings(sizes: dict[str, float], stated: bool, name: str) -> list[RatefitWarning]:
    """Warn of figures that are large for decimals; refuse the worst unless units were `stated`."""
    what = max(sizes, key=lambda key: abs(sizes[key]))
    size = abs(sizes[what])
    finding = f"As a decimal, {what} is {sizes[what]:.3g}, which means {sizes[what]:.0%} a year."
    if size >= _IMPLAUSIBLE and not stated:
        raise InputError(f"{finding} Write 5% as 0.05, or state {how_to_state(name)}.")
    if size <= _UNUSUAL:
        return []
    return [PricingWarning(f"{finding} Check the units.", "large-for-decimals")]
