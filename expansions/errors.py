"""Errors that the user can mend."""


class RatefitError(ValueError):
    """Base of every error raised for bad input."""


class FormulaError(RatefitError):
    """A formula cannot be read, or is past a limit."""


class ModelError(RatefitError):
    """A model or its parameter values cannot do what was asked."""
