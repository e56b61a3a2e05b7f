"""Observations and their times, from files, pandas objects and arrays."""

from numeric.data.clock import Clock
from numeric.data.convert import as_panel, as_series
from numeric.data.inspection import inspect_rates
from numeric.data.jump_times import read_jump_times
from numeric.data.read import load_example, read_panel, read_rates
from numeric.data.series import RatePanel, RateSeries

__all__ = [
    "Clock",
    "RatePanel",
    "RateSeries",
    "as_panel",
    "as_series",
    "inspect_rates",
    "load_example",
    "read_jump_times",
    "read_panel",
    "read_rates",
]
