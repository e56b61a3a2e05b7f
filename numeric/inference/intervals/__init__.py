"""Confidence intervals, with one method in each file. `choice.intervals` is the entry point."""
