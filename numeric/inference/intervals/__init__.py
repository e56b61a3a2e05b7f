"""Confidence intervals, one method a file. `choice.intervals` is the way in."""
